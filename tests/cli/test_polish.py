"""What a newcomer meets: help, suggestions, progress, the market and the console."""

import json
import re
from http.client import HTTPConnection

import pytest
import typer.main

import lasalle as client
from lasalle.cli import app
from tests.support.command import lasalle, on_terminal, only_complaint, up

AT = ["--at", "2026-09-01 09:00"]


def commands(group, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield " ".join((*path, name)), command


def test_every_command_and_parameter_has_help():
    found = dict(commands(typer.main.get_command(app)))
    assert {"up", "verify", "desk limits"} <= found.keys()
    parts = [(name, part) for name, each in found.items() for part in (each, *each.params)]
    assert [(name, part.name) for name, part in parts if not part.help] == []


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("book VX/U66", "VX/U6"),
        ("order sell VX-U6 1 18.00", "VX/U6"),
        ("desk settle VX/U66 18.00", "VX/U6"),
        ("desk halt VIX", "VX"),
        ("desk limits DEMO MGNT --order-size 1", "MGTN"),
    ],
)
def test_a_mistyped_symbol_gets_a_suggestion(plain, line, meant):
    assert only_complaint(plain.run(line), 1).endswith(f"Did you mean {meant}?")


@pytest.fixture(scope="module")
def plain():
    with up(*AT, "--no-console") as exchange:
        yield exchange


def test_the_console_and_the_market_can_be_left_out(plain):
    assert "console" not in plain.banner and "market" not in plain.banner


def test_a_long_clock_move_shows_progress_on_a_terminal(exchange):
    printed, drawn = on_terminal("clock", "by", "28d", LASALLE_ADDRESS=exchange.address)
    assert printed.startswith("Tue 2026-09-29 09:00")
    assert re.search(r"Moving the clock.*\d%", drawn)


def test_up_serves_the_console_and_a_market_that_runs_by_itself_and_restarts(tmp_path):
    arguments = [*AT, "--market-symbol", "VX", "--data", tmp_path]
    with up(*arguments) as exchange:
        console = HTTPConnection(re.search(r"console +http://(\S+)/", exchange.banner)[1])
        console.request("GET", "/api/sandbox")
        offered = [each["token"] for each in json.load(console.getresponse())["result"]]
        console.close()
        assert offered == ["sandbox-desk", "sandbox-demo", "sandbox-other"]
        with client.connect(exchange.address, offered[1]) as firm:
            feed = firm.market_data(product="VX")
            assert feed.next().snapshot
            while not feed.next(timeout=60).trades:
                pass
        exchange.process.kill()
        exchange.process.wait()
    with up(*arguments) as exchange:
        book = json.loads(exchange.ok("book VX/U6 --json"))
        assert len(book["bids"]) == len(book["asks"]) == 5
        orders = json.loads(exchange.ok("order list --firm MAKERS --token sandbox-desk --json"))
        assert {order["port"] for order in orders} == {"MAKERS/2"}
        assert exchange.stop() == []


def test_a_mistyped_symbol_for_the_market_gets_one_line():
    result = lasalle("up", "--port", 0, *AT, "--market-symbol", "VX/U66")
    assert only_complaint(result, 2).endswith("Did you mean VX/U6?")
