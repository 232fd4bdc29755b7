"""An exchange that outlives one test function, and is made new between tests."""

import json
import socket
import subprocess
import sys
from decimal import Decimal

import pytest

import lasalle
from lasalle.testing import start
from tests.support.command import COMMAND, environment
from tests.support.systems import SYMBOL

SCRIPT = """
import sys, unittest
sys.modules["pytest"] = None
from lasalle.testing import start

class Holiday(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.exchange = start(at="2026-11-26 10:00", market={"symbols": ["VX/Z6"]})

    def test_it_trades(self):
        self.assertEqual(self.exchange.firm("ACME").buy("VX/Z6", 1, "18.50").filled, 1)

unittest.main()
"""
SCOPED = """
import pytest
from lasalle.testing import start

@pytest.fixture(scope="session")
def shared():
    with start(at="2026-09-07 10:00") as exchange:
        yield exchange

@pytest.mark.parametrize("price", ["17.00", "17.01"])
def test_one_order(shared, price):
    shared.reset()
    shared.firm("ACME").buy("VX/U6", 1, price)
    assert len(shared.orders(firm="ACME")) == 1
"""


def python(folder, *arguments):
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=environment(TMPDIR=str(folder)),
        capture_output=True,
        text=True,
    )


def test_unittest_needs_no_pytest_and_an_exchange_left_open_goes_with_the_program(tmp_path):
    done = python(tmp_path, "-c", SCRIPT)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (0, "OK"), done.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_session_fixture_is_reset_for_each_test_and_shown_when_one_fails(tmp_path):
    (tmp_path / "test_scoped.py").write_text(SCOPED)
    shown = python(tmp_path, "-m", "pytest", "-p", "lasalle.testing.plugin", "-q").stdout
    assert "1 failed, 1 passed" in shown
    events = shown.partition("LaSalle's last events")[2]
    assert "REFUSED buy 1 VX/U6 at 17.01" in events
    assert "accepted" not in events


def test_the_end_of_the_block_frees_the_ports():
    with start() as exchange:
        host, port = exchange.address.split(":")
    exchange.close()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((host, port))


def test_a_wrong_key_of_start_is_named():
    with pytest.raises(ValueError, match=r"'markets' is not a key of start.* Did you mean market"):
        start(markets=True)


def test_a_reset_leaves_nothing_but_the_addresses_and_the_keys_of_the_start(servers, forked):
    with start(at="2026-12-28 09:00", market={"symbols": ["VX"]}, seed=3, **servers) as exchange:
        firm, addresses = exchange.firm("ACME"), dict(exchange.addresses)
        firm.buy("VX/F7", 1, "19.00")
        exchange.refuse_next("ACME")
        exchange.delay("ACME", seconds=60)
        exchange.start_outage("risk")
        exchange.reset(at="2026-10-28 09:00")

        assert f"{exchange.clock.now():%F %R}" == "2026-10-28 09:00"
        assert exchange.market.symbols[0] == "VX/X6"
        assert exchange._twin._stack.addresses == addresses
        with pytest.raises(lasalle.Rejected, match="unauthenticated"):
            lasalle.connect(firm.address, firm.token)
        again = exchange.firm("ACME", token=firm.token)
        assert (again.positions(), again.refusals(), again.port().id) == ([], [], "ACME/1")
        assert again.buy("VX/X6", 1, "18.50").filled == 1
        exchange.crash("matching")
        assert again.position("VX/X6") == 1


def test_a_reset_gives_what_a_start_with_the_same_keys_gives(exchange, tmp_path):
    def story(exchange):
        exchange.clock.advance_by("30m")
        exchange.step_market(5)
        return (
            exchange.trades(),
            exchange.book(SYMBOL),
            exchange.calendar.moment("VX", "2026-09-03"),
        )

    (tmp_path / "prices.csv").write_text("Symbol,Price\nVX/U6,21.00\n")
    (tmp_path / "closed.toml").write_text('[[closure]]\ndate = 2026-09-03\nname = "Mourning"\n')
    keys = {
        "at": "2026-09-02 10:00",
        "seed": 7,
        "settlements": tmp_path / "prices.csv",
        "notices": tmp_path / "closed.toml",
        "market": {"symbols": [SYMBOL], "price_path": [("2026-09-02 10:10", SYMBOL, "22.00")]},
    }
    exchange.reset(**keys)
    with start(**keys) as fresh:
        trades, book, moment = story(fresh)
    assert story(exchange) == (trades, book, moment)
    assert (bool(trades), book.bids[0].price, moment.is_business_day) == (True, Decimal(22), False)
    exchange.reset()
    assert exchange.book(SYMBOL).bids == ()


def test_a_reset_that_cannot_work_loses_nothing(exchange, tmp_path):
    firm = exchange.firm("ACME")
    order = firm.buy(SYMBOL, 1, "17.00")
    (tmp_path / "bad.toml").write_text("closures = 5\n")
    for keys, complaint in [
        ({"at": "1999-01-04 09:00"}, "not reset"),
        ({"at": "soon"}, "soon"),
        ({"speed": -1}, "not reset.*SPEED"),
        ({"settlements": {"VX/U9": "18.00"}}, "not reset.*VX/U9"),
        ({"settlements": {SYMBOL: 18.5}}, "settlements"),
        ({"market": {"symbols": ["VXX"]}}, "not reset.*VXX"),
        ({"notices": tmp_path / "bad.toml"}, "bad.toml"),
        ({"when": "2026-09-01 09:00"}, "'when' is not a key of reset"),
    ]:
        with pytest.raises((lasalle.Rejected, ValueError), match=complaint):
            exchange.reset(**keys)
    assert firm.order(order).status == "open"


def test_up_prints_one_json_line_and_a_reset_replaces_what_it_stores(tmp_path):
    def up():
        options = ["--at", "2026-09-01 09:00", "--port", "0", "--data", tmp_path, "--json"]
        return subprocess.Popen([*COMMAND, "up", *options], env=environment(), stdout=-1, text=True)

    for first in (True, False):
        with up() as process:
            try:
                ready = json.loads(process.stdout.readline())
                assert (ready["pid"], ready["allow_faults"]) == (process.pid, True)
                with lasalle.connect(ready["address"], ready["desk_token"]) as desk:
                    for price in ("17.00", "16.00") if first else ():
                        desk.reset(at="2026-08-31 09:00")
                        with lasalle.connect(ready["address"], ready["tokens"]["DEMO"]) as firm:
                            firm.buy(SYMBOL, 1, price)
                    assert [one.price for one in desk.orders(firm="DEMO")] == [16]
                    assert desk.clock.now().day == 31
            finally:
                process.terminate()
            assert process.stdout.read() == ""
        assert process.returncode == 0


def test_the_market_is_not_stepped_in_an_outage_and_outlasts_a_reset():
    with start(market={"symbols": ["VX/U6"]}) as exchange:
        market = exchange.market
        with exchange.outage("matching"), pytest.raises(lasalle.Rejected, match="in_outage"):
            market.step()
        exchange.reset(market={"symbols": ["VX"], "months": 3})
        market.step()
        assert market.symbols == ["VX/U6", "VX/V6", "VX/X6"]


def test_a_service_can_be_crashed_after_the_fixtures_client_is_closed(exchange):
    exchange.firm("ACME").buy("VX/U6", 1, "17.00")
    exchange.close()
    exchange.crash("matching")
    with lasalle.connect(exchange.address, exchange.token) as desk:
        assert len(desk.orders(firm="ACME", include_ended=True)) == 1
