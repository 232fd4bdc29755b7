"""Faults, refusals, reset and the market's step."""

import signal
import time

import pytest

import lasalle
from tests.support.command import only_complaint, up

QUESTIONS = {
    "session": lambda client: client.clock.now(),
    "matching": lambda client: client.book("VX/U6"),
    "risk": lambda client: client.firms(),
    "settlement": lambda client: client.daily_summary(),
}


@pytest.fixture
def is_down(exchange):
    with lasalle.connect(exchange.address, exchange.token, timeout=0.2) as hasty:

        def is_down(service):
            try:
                QUESTIONS[service](hasty)
            except lasalle.Unavailable:
                return True
            return False

        yield is_down


def test_an_outage_outlasts_the_command_that_starts_it(shell, exchange, is_down):
    for service, question in QUESTIONS.items():
        assert f"outage {service} --end" in shell.ok(f"fault outage {service} --start")
        assert is_down(service)
        assert shell.ok(f"fault outage {service} --end") == f"The {service} service is up.\n"
        question(exchange)


def test_a_firm_connects_and_trades_while_session_is_down(shell, exchange):
    token = exchange.firm("ACME").token
    with exchange.outage("session"):
        assert "is open" in shell.ok(f"order buy VX/U6 1 17.90 --token {token}")
        assert "unauthenticated" in only_complaint(shell.run("order list --token wrong"), 1)


def test_an_outage_lasts_for_some_seconds(shell, exchange):
    began = time.monotonic()
    assert shell.run("fault outage risk --for 0.5").stdout == "The risk service is up.\n"
    assert time.monotonic() - began >= 0.5
    exchange.firms()


def test_an_outage_lasts_while_a_command_runs_and_has_its_status(shell, exchange, capfd):
    exchange.firm("A")
    result = shell.run("fault outage matching -- sh -c 'echo $LASALLE_ADDRESS; exit 9'")
    assert (result.returncode, capfd.readouterr().out) == (9, f"{shell.address}\n")
    exchange.book("VX/U6")


@pytest.mark.parametrize(
    ("ending", "number"),
    [("", signal.SIGINT), ("-- sh -c 'echo down; sleep 600'", signal.SIGTERM)],
)
def test_a_signal_ends_an_outage(shell, exchange, is_down, ending, number):
    with shell.started(f"fault outage matching {ending}") as process:
        assert "down" in process.stdout.readline()
        assert is_down("matching")
        process.send_signal(number)
        # The output ends only when the command has ended too.
        assert process.communicate(timeout=60)[0].strip() == ""
        assert process.returncode == 128 + number
    exchange.book("VX/U6")


def test_a_wrong_outage_is_never_started(shell, exchange):
    assert "only one of" in only_complaint(shell.run("fault outage risk --start --for 1"), 2)
    assert "not a program" in only_complaint(shell.run("fault outage risk -- no-such-program"), 2)
    exchange.firms()


def test_a_crash_and_a_disconnect_reach_a_firm(shell, exchange):
    for line, terms in (
        ("crash matching", {"cancel_on_engine_disconnect": "all"}),
        ("disconnect ACME", {"cancel_on_disconnect": "all"}),
    ):
        firm = exchange.firm("ACME")
        firm.configure_port(lasalle.PortSettings(**terms))
        firm.buy("VX/U6", 1, "17.90")
        shell.ok("fault crash redis")
        assert len(firm.orders()) == 1
        shell.ok(f"fault {line}")
        assert firm.orders() == []


def test_a_delay_makes_replies_late(shell, exchange):
    firm = exchange.firm("ACME")
    assert shell.ok("fault delay ACME 300ms") == "Replies to ACME are 0.3 s late.\n"
    began = time.monotonic()
    firm.buy("VX/U6", 1, "17.90")
    assert time.monotonic() - began >= 0.29
    assert shell.ok("fault delay ACME 0") == "Replies to ACME are on time.\n"


def test_refusals_are_listed_and_can_fail_a_script(shell, exchange):
    shell.ok("desk create-firm ACME --unlimited")
    token = shell.json("desk open-port ACME/orders")["token"]
    assert shell.ok("refusals --check") == "None.\n"

    shell.ok("fault refuse-next ACME --reason market_closed")
    assert shell.run(f"order buy VX/U6 5 17.90 --token {token}").returncode == 1
    (forced,) = shell.json("refusals --firm ACME")
    assert (forced["reason"], forced["forced"]) == ("market_closed", True)
    assert shell.run("refusals --check").stderr == "lasalle: 1 command was refused.\n"
    assert shell.json("refusals --check --skip-forced") == []

    shell.run(f"order buy VX/U6 5 17.91 --token {token}")
    result = shell.run(f"refusals --check --skip-forced --token {token}")
    _, row = result.stdout.splitlines()
    assert result.returncode == 1
    assert row.startswith("Tue 2026-09-01 09:00  ACME/orders  buy 5 VX/U6 at 17.91  tick")
    exchange.firm("OTHER")
    assert shell.json("refusals --check --firm OTHER") == []
    assert {each["firm"]: each["commands"] for each in shell.json("activity")}["ACME"] == 2


def test_reset_takes_the_options_of_up(shell, exchange, tmp_path):
    exchange.firm("ACME")
    prices, path, notices = (tmp_path / name for name in ("prices", "path", "notices"))
    prices.write_text("Symbol,Price\nVX/Z6,20.50\n")
    path.write_text("Time,Symbol,Price\n2026-11-24 09:00,VX/Z6,21.00\n")
    notices.write_text('[[closure]]\ndate = 2026-11-25\nname = "A storm"\n')
    files = f"--settlements {prices} --price-path {path} --notices {notices}"
    clock = shell.json(f"reset --at '2026-11-24 09:00' --seed 3 --market-symbol VX/Z6 {files}")
    assert clock["time"] == "2026-11-24T09:00:00-06:00"
    assert "ACME" not in shell.ok("desk firms")
    assert exchange.book("VX/Z6").bids[0].price == 21
    assert str(exchange.settlement_price("VX/Z6").price) == "20.50"
    assert not exchange.calendar.moment("VX", "2026-11-25 10:00").is_open

    assert "cannot go with" in only_complaint(shell.run("reset --no-market --market-symbol VX"), 2)
    assert "cannot be read" in only_complaint(shell.run(f"reset --settlements {tmp_path}/no"), 2)
    assert f"{exchange.clock.now():%F}" == "2026-11-24"
    assert "2 times real speed" in shell.ok("reset --speed 2")
    assert shell.ok("reset").startswith("Tue 2026-09-01 09:00 CT (manual clock)")


@pytest.mark.exchange(market={"symbols": ["VX/U6"]})
def test_the_market_takes_steps_until_a_reset_leaves_it_out(shell, exchange):
    before = len(exchange.trades())
    assert shell.ok("market step 20") == "The market has taken 20 steps.\n"
    assert len(exchange.trades()) > before + 1
    shell.ok("reset --no-market")
    assert "market" in only_complaint(shell.run("market step"), 1)


def test_an_exchange_with_a_secret_refuses_faults_and_reset():
    secret = "a-secret-of-some-length"
    with up("--no-console", LASALLE_DESK_TOKEN=secret) as exchange:
        for line in ("reset", "fault crash risk", "fault outage risk -- true"):
            result = exchange.run(line, LASALLE_TOKEN=secret)
            assert "faults_not_allowed" in only_complaint(result, 1)
