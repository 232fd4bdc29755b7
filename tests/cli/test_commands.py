import json
import re

import pytest

from tests.support.command import held_port, lasalle, only_complaint, up

AT = ["--at", "2026-10-28 10:00"]


@pytest.fixture
def exchange():
    with up(*AT) as exchange:
        yield exchange


@pytest.fixture(scope="module")
def untouched():
    """Its commands are whole processes, so all that a user would see is checked."""
    with up(*AT, runner=lasalle) as exchange:
        yield exchange


def answer(exchange, line):
    return json.loads(exchange.ok(f"{line} --json"))


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("order buy VX/Q9 1 18.00", 1, "unknown_symbol"),
        ("order buy NOPE 1 18.00", 1, "unknown_symbol"),
        ("order buy VX/X6 1 18.02", 1, "tick (Rule 1202"),
        ("order buy VX/X6 0 18.00", 1, "quantity"),
        ("order buy VX/X6 1 18.00 --token wrong", 1, "unauthenticated: The token is wrong"),
        ("order buy VX/X6 1 cheap", 2, "'cheap' is not a price"),
        ("order buy VX/X6 99999999999999999999 18.00", 2, "out of range"),
        ("order cancel 17", 1, "unknown_order"),
        ("order show nobody", 1, "unknown_order"),
        ("book VX/Q9", 1, "unknown_symbol"),
        ("clock by soon", 2, "'soon' is not a duration"),
        ("clock next --token sandbox-demo", 1, "forbidden"),
        ("clock show --token 'two words'", 2, "A token is"),
        ("clock show --address nowhere", 2, "'nowhere' is not an address"),
    ],
)
def test_a_mistake_gets_one_line_and_no_traceback(untouched, line, status, cause):
    assert cause in only_complaint(untouched.run(line), status)


def test_nobody_listening_gets_one_line():
    with held_port(listening=False) as port:
        result = lasalle("clock", "show", "--address", f"127.0.0.1:{port}")
    assert f"No exchange answers at 127.0.0.1:{port}" in only_complaint(result, 1)


def test_an_orders_life(exchange):
    order_id = answer(exchange, "order buy vxx6 5 18.00 --id 7 --tif gtc --account K")["order_id"]
    assert "2 at 18.00" in exchange.ok("order sell VX/X6 2 18.00 --token sandbox-other")
    assert "2 filled, 4 left" in exchange.ok(f"order replace {order_id} 6 17.95")
    assert re.search(r"regular, last 18.00\n.*\n +4  17.95\n", exchange.ok("book VX/X6"))
    assert re.search(r"7 +VX/X6 +buy +6 +17.95 +gtc +open +2", exchange.ok("order list"))
    assert "is canceled" in exchange.ok("order cancel 7 --client-id")
    assert answer(exchange, "order list") == []
    assert answer(exchange, "order list --all")[0]["options"]["attribution"]["account"] == "K"


def test_a_negative_price_is_not_taken_for_an_option(exchange):
    exchange.ok("order sell VXT/X6 1 -0.02")
    assert answer(exchange, "book VXT/X6")["asks"] == [{"price": "-0.02", "quantity": 1}]


def test_a_command_does_not_trigger_cancel_on_disconnect(exchange):
    exchange.runner = lasalle  # It is the end of the command's process that must cancel nothing.
    exchange.ok("desk configure-port DEMO/sandbox --cancel-on-disconnect all")
    exchange.ok("desk configure-port DEMO/sandbox --holiday-day-orders cancel")
    exchange.ok("order buy VX/X6 1 18.00")
    assert len(answer(exchange, "order list")) == 1
    ports = {port["id"]: port["settings"] for port in answer(exchange, "desk firms")["ports"]}
    assert ports["DEMO/sandbox"]["cancel_on_disconnect"] == "all"
    assert ports["DEMO/sandbox"]["cancel_day_orders_at_segment_end"]


def test_the_trade_desk_sets_the_stricter_controls(exchange):
    exchange.ok("desk open-port DEMO/drop --kind drop")
    configure = "desk configure-port DEMO/sandbox"
    exchange.ok(f"{configure} --drop-ports DEMO/drop --cancel-on-drop-disconnect day")
    exchange.ok(f"{configure} --silence-timeout-ms 5000 --cancel-on-engine-disconnect all")
    exchange.ok("desk limits DEMO VX --net-long 5 --next-business-day")
    firms = answer(exchange, "desk firms")
    ports = {port["id"]: port for port in firms["ports"]}
    assert ports["DEMO/drop"]["kind"] == "drop"
    assert (
        ports["DEMO/sandbox"]["settings"].items()
        >= {
            "drop_ports": ["DEMO/drop"],
            "cancel_on_drop_disconnect": "day",
            "silence_timeout_ms": 5000,
            "cancel_on_engine_disconnect": "all",
        }.items()
    )
    coming = {"business_day": "2026-10-29", "net_long": 5, "net_short": None}
    assert [one["coming"] for one in firms["limits"] if one["product"]] == [coming]
    exchange.ok(f"{configure} --drop-ports '' --prevent newest")
    exchange.ok("order buy VX/X6 1 18.00")
    assert answer(exchange, "order sell VX/X6 1 18.00")["status"] == "canceled"
    assert answer(exchange, "order sell VX/X6 1 18.00 --prevent off")["status"] == "filled"
    exchange.ok("desk price-limits VX/X6 --remove-upper")
    assert [one["kind"] for one in answer(exchange, "desk alerts")] == ["price_limit_change"]


def test_the_clock_moves(exchange):
    assert answer(exchange, "clock by 1h30m")["time"] == "2026-10-28T11:30:00-05:00"
    boundary = answer(exchange, "clock to '2026-10-28 14:00'")["next_boundary"]
    assert answer(exchange, "clock next")["time"] == boundary
    assert "60 times real speed" in exchange.ok("clock speed 60")
    assert answer(exchange, "clock speed 0")["mode"] == "manual"


def test_a_new_firm_trades_once_it_has_limits_and_until_it_is_killed_or_revoked(exchange):
    exchange.ok("desk create-firm ACME")
    buy = f"order buy VX/X6 5 18.00 --token {answer(exchange, 'desk open-port ACME/a')['token']}"
    assert "Rule 513A" in only_complaint(exchange.run(buy), 1)
    exchange.ok("desk limits ACME --order-size 5 --net-long 9 --set-by clearing_member")
    exchange.ok(buy)
    assert "net_limit" in only_complaint(exchange.run(buy), 1)
    exchange.ok("desk kill ACME --block")
    assert "killed" in only_complaint(exchange.run(buy), 1)
    exchange.ok("desk reset-kill ACME")
    exchange.ok(buy)
    exchange.ok("desk revoke-port ACME/a")
    assert "unauthenticated" in only_complaint(exchange.run(buy), 1)


def test_a_halts_note_cannot_drive_the_terminal(exchange):
    exchange.ok("desk halt VX --note '\x1b[2Jdrill'")
    complaint = only_complaint(exchange.run("order buy VX/X6 1 18.00"), 1)
    assert "halted" in complaint and "drill" in complaint and "\x1b" not in complaint
    exchange.ok("desk resume VX --queuing-seconds 60")
    assert answer(exchange, "book VX/X6")["status"]["phase"] == "queuing"


def test_the_desk_corrects_trades_and_reports_large_traders(exchange):
    exchange.ok("desk person OWNER DEMO --exemption FBT=9000")
    exchange.ok("order buy VX/X6 600 30.00")
    sell = "order sell VX/X6 300 30.00 --token sandbox-other"
    first, second = (answer(exchange, sell)["fills"][0]["trade_id"] for _ in range(2))
    assert str(first) in exchange.ok(f"desk bust {first} --market-price 18.00")
    assert str(second) in exchange.ok(f"desk adjust {second} 19.80 --market-price 18.00")
    rows = {row["person"]: row["long"] for row in answer(exchange, "desk large-traders")}
    assert rows == {"OWNER": 300, "OTHER": 0}
    assert exchange.ok("desk alerts") == "None.\n"


def test_a_person_set_again_with_no_accounts_gives_them_up(exchange):
    exchange.ok("desk person OWNER DEMO/main")
    assert "account_taken" in only_complaint(exchange.run("desk person HEIR DEMO/main"), 1)
    exchange.ok("desk person OWNER")
    exchange.ok("desk person HEIR DEMO/main")


def test_the_desk_acts_on_the_market(exchange, tmp_path):
    (tmp_path / "prices.csv").write_text("Symbol;Price\nFBT/X6;81088,00\n")
    assert "Loaded 1" in exchange.ok(f"desk load-prices {tmp_path / 'prices.csv'}")
    exchange.ok("desk price-limits FBT/X6 --lower 70000 --upper 90000")
    assert "lower limit 70000.00, upper limit 90000.00" in exchange.ok("book FBT/X6")
    exchange.ok("desk define-spread 'VX/X6:1:S - VX/Z6:2:B'")
    exchange.ok("desk index SPX 5500 --close 6000")
    assert ": halted" in exchange.ok("book 'VX/X6:1:S - VX/Z6:2:B'")
    exchange.ok("clock to 2026-10-28 11:00")
    assert answer(exchange, "desk final VX43/V6 17.125")["price"] == "17.13"
