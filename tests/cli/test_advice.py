"""Arguments as people give them, and advice that works when it is followed to the letter."""

import json
import re
import shlex

import pytest
import typer.main

from lasalle.cli import app
from tests.cli.test_polish import commands
from tests.support.command import only_complaint, up


@pytest.fixture(scope="module")
def exchange():
    with up("--at", "2026-11-17 10:00 CT", "--no-console") as exchange:
        yield exchange


def advised(text):
    return re.findall("^  lasalle (.*)", text, re.MULTILINE)


@pytest.mark.parametrize(
    ("line", "argument"),
    [
        ("order buy VX/Z6 18.00 5", "quantity"),
        ("order replace 10 18.00 5", "quantity"),
        ("order sell VX/Z6 5 18.00 --min-qty 2.0", "--min-qty"),
        ("desk bust 18.00 --market-price 10", "trade_id"),
        ("desk limits DEMO --net-long 1_0", "--net-long"),
        ("desk resume VX --queuing-seconds soon", "--queuing-seconds"),
        ("book VX/Z6 --depth 0", "--depth"),
    ],
)
def test_what_is_not_a_whole_number_is_refused_by_name(exchange, line, argument):
    result = exchange.run(line)
    assert result.returncode == 2
    assert f"invalid value for '{argument}'" in result.stderr.lower()


def test_no_command_on_orders_or_firms_takes_a_price_for_a_whole_number():
    lax = [
        (name, parameter)
        for name, command in commands(typer.main.get_command(app))
        for parameter, hint in command.callback.__wrapped__.__annotations__.items()
        if name.split()[0] in ("order", "desk", "book")
        and getattr(hint, "__origin__", None) in (int, int | None)
        and hint.__metadata__[0].parser is None
    ]
    assert lax == []


def test_capitals_work_and_each_confirmation_repeats_the_order(exchange):
    placed = exchange.ok("order BUY vxz26 5 17 --tif GTC --id mine")
    assert placed.startswith("Buy 5 VX/Z6 at 17.00, GTC.\n")
    assert exchange.ok("order replace mine 4 17.05").startswith("Buy 4 VX/Z6 at 17.05, GTC.\n")
    assert exchange.ok("order cancel mine").startswith("Buy 4 VX/Z6 at 17.05, GTC.\n")
    sold = json.loads(exchange.ok("order Sell VX/F7 2 30 --json"))
    terms = [sold[key] for key in ("side", "quantity", "symbol", "price", "status")]
    assert terms == ["sell", 2, "VX/F7", "30.00", "open"]


def test_a_gtd_orders_bare_date_means_its_close_and_a_replace_to_zero_cancels(exchange):
    placed = exchange.ok("order buy VX/Z6 1 17.00 --tif gtd --until 2026-11-20 --id dated")
    assert "GTD, until Fri 2026-11-20 16:00 CT." in placed
    assert "is canceled" in exchange.ok("order replace dated 0")


def test_the_commands_that_create_firm_prints_give_a_firm_that_trades(exchange):
    said = exchange.ok("desk create-firm ACME")
    assert advised(exchange.ok("desk limits ACME --order-size 9")) == advised(said)[:1]
    limited, opened = map(exchange.ok, advised(said))
    assert advised(limited) == []
    assert "is open" in exchange.ok(f"order buy VX/Z6 1 17.00 --token {opened.split()[-1]}")


SPREAD = "VX/X6:1:S - VX/Z6:1:B"


@pytest.mark.parametrize(
    ("typed", "why", "works"),
    [
        ("VX/V6", "has expired", "VX/X6"),
        ("fbtz25", "has expired", "FBT/X6"),
        ("VX44/X6", "has expired", "VX/X6"),
        ("VX/Z8", "not listed yet", "VX/X6"),
        ("VX19/K7", "not listed yet", "VX/X6"),
        ("VX46/X6", "mean", "VX/X6"),
        ("VX Dec 26", "mean", "VX/Z6"),
        ("vxm january", "mean", "VXM/F7"),
        ("VXMAR27", "mean", "VX/H7"),
        ("/VXZ26", "mean", "VX/Z6"),
        ("VIX/Z6", "mean", "VX/Z6"),
        ("UXZ6", "options", "VX/Z6"),
        ("UXZ6 Index", "mean", "VX/Z6"),
        ("MGNT-Z6", "mean", "MGTN/Z6"),
        ("IBHY", "front month", "IBHY/Z6"),
        ("VX1!", "front month", "VX/X6"),
        ("ESZ6", "no product", "VX/X6"),
        ("vx/z6-vx/x6", "mean", SPREAD),
        ("VXX6:VXZ6", "mean", SPREAD),
        ("VX/V6-VX/X6", "spread like", SPREAD),
        ("VX/V6:1:S - VX/X6:1:B", "has expired", "VX/X6"),
        ("VX/X6:1:B - VX/Z6:1:S", "sells the nearer", SPREAD),
    ],
)
def test_an_unknown_symbol_is_told_why_and_what_works(exchange, typed, why, works):
    advice = only_complaint(exchange.run(f"book {shlex.quote(typed)}"), 1).replace(repr(typed), "")
    assert why in advice and re.search(f" {works}([.?]$| does)", advice)
    assert exchange.ok(f"book '{works}'").startswith(works)


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("desk settle VX/V6 18.00", "It has expired. The front month is VX/X6."),
        ("desk final 'VX Nov 26' 18.00", "Did you mean VX/X6?"),
        ("desk index SP500 5000 --close 6000", "SPX"),
        ("desk kill DMEO", "Did you mean DEMO?"),
        ("desk kill DEMO --efid DEM", "Did you mean DEMO?"),
        ("desk revoke-port DEMO/sandbx", "Did you mean DEMO/sandbox?"),
        ("order list --firm other --token sandbox-desk", "Did you mean OTHER?"),
    ],
)
def test_a_name_that_nothing_made_is_refused_with_a_hint(exchange, line, hint):
    assert hint in only_complaint(exchange.run(line), 1)


def test_a_firm_that_differs_from_another_only_in_case_is_pointed_out(exchange):
    exchange.ok("desk create-firm TWIN")
    assert "Twin and TWIN are two firms" in exchange.run("desk create-firm Twin").stderr


def test_a_restart_says_that_it_ignores_at_and_its_suggestions_work_on_a_weekend(tmp_path):
    with up("--at", "2026-11-14 10:00", "--no-console", "--data", tmp_path) as first:
        assert "Ignored" not in first.banner
        assert any("2 at 18.00" in said for said in [*map(first.ok, advised(first.banner))])
        first.stop()
    with up("--at", "2026-11-17 09:00", "--no-console", "--data", tmp_path) as second:
        assert "Ignored --at" in second.banner
        assert second.ok(re.search("`lasalle (.*)`", second.banner)[1]).startswith("Tue 2026-11-17")
