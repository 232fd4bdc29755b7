"""The clock's commands for a script that tests another system."""

import json
import threading
import time
from contextlib import suppress

import pytest

import lasalle
from tests.support.command import only_complaint

pytestmark = pytest.mark.exchange(at="2026-09-07 10:00")


@pytest.fixture
def slow_firm(exchange):
    """A firm that cancels its order a tenth of a second after it learns that it only may."""
    firm = exchange.firm("ACME")
    order = firm.buy("VX/U6", 5, "17.90")

    def react(feed):
        with suppress(lasalle.ExchangeError):
            for reading in feed:
                if firm.calendar.moment("VX", reading.time).phase == "cancel_only":
                    time.sleep(0.1)
                    return firm.cancel(order)

    with firm.clock.stream() as feed:
        reacting = threading.Thread(target=react, args=[feed])
        reacting.start()
        yield firm
    reacting.join()


@pytest.mark.parametrize("move", ["to 2026-09-07 16:30", "by 6h30m", "next"])
def test_a_move_with_quiet_lets_a_system_react(shell, slow_firm, move):
    shell.ok(f"clock {move} --quiet 0.7 --product VX")
    assert slow_firm.orders() == []
    assert slow_firm.refusals() == []


def test_a_wait_with_no_move_lasts_while_a_firm_sends_but_only_for_its_hold(shell, exchange):
    firm, sent = exchange.firm("ACME"), []

    def send():
        while len(sent) < wanted:
            sent.append(firm.buy("VX/U6", 1, "17.90"))
            time.sleep(0.05)

    for wanted, line in ((10, "clock wait --quiet 1"), (2000, "clock wait --quiet 1 --hold 0.1")):
        sending, before = threading.Thread(target=send), len(sent)
        sending.start()
        exchange.wait_until(lambda before=before: len(sent) > before)
        assert shell.ok(line) == ""
        seen, wanted = len(sent), 0
        sending.join()
        assert 10 <= seen < 2000
    assert f"{exchange.clock.now():%R}" == "10:00"


def test_the_boundaries_of_a_product_are_printed(shell):
    lines = shell.ok("clock to 2026-09-07 10:45 --boundaries --product VX").splitlines()
    assert lines[0] == "Mon 2026-09-07 10:30 CT"
    assert lines[-1].startswith("Mon 2026-09-07 10:45 CT (manual clock)")
    moved = shell.json("clock to 2026-09-08 09:00 --boundaries --product VX")
    assert moved["time"] == "2026-09-08T09:00:00-05:00"
    assert moved["boundaries"][-2:] == ["2026-09-07T17:00:00-05:00", "2026-09-08T08:30:00-05:00"]


def test_a_command_runs_at_each_boundary_and_leaves_json_alone(shell, capfd):
    command = "--at-boundary 'echo $LASALLE_TIME $LASALLE_ADDRESS'"
    shell.ok(f"clock next --product VX {command}")
    assert capfd.readouterr().out == f"2026-09-07T10:30:00-05:00 {shell.address}\n"
    moved = shell.json(f"clock to 2026-09-08 09:00 --product VX --boundaries {command}")
    printed, errors = capfd.readouterr()
    assert (printed, errors.split()[::2]) == ("", moved["boundaries"])


def test_a_command_that_fails_leaves_the_clock_at_its_boundary(shell, exchange):
    result = shell.run("clock by 1d --product VX --at-boundary 'exit 7'")
    assert only_complaint(result, 1).endswith("10:30 CT: the command exited with 7.")
    assert f"{exchange.clock.now():%F %R}" == "2026-09-07 10:30"


def test_watch_prints_a_line_for_each_move(shell, exchange):
    assert shell.ok("clock watch --count 1").startswith("Mon 2026-09-07 10:00 CT (manual clock)")
    with shell.started(f"clock watch --json --count 2 --token {exchange.firm('A').token}") as watch:
        assert json.loads(watch.stdout.readline())["time"] == "2026-09-07T10:00:00-05:00"
        exchange.clock.advance_to("2026-09-07 10:05")
        assert json.loads(watch.stdout.read())["time"] == "2026-09-07T10:05:00-05:00"
        assert watch.wait() == 0


def test_a_wrong_option_is_named_and_moves_nothing(shell, exchange):
    for options, cause in (
        ("--quiet soon", "'soon' is not a number of seconds"),
        ("--quiet nan", "'nan' is not a number of seconds"),
        ("--quiet -1", "'-1' is not a number of seconds"),
        ("--hold 1", "give --quiet too"),
        ("--quiet 2m", "60"),
        ("--quiet 100ms --product VIX", "Did you mean VX?"),
    ):
        result = shell.run(f"clock by 1h {options}")
        assert result.returncode and cause in result.stderr
    assert f"{exchange.clock.now():%R}" == "10:00"
