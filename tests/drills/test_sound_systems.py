"""A sound system passes, whatever its style."""

import sys

import pytest

from lasalle.drills import DRILLS
from tests.support.command import in_this_process
from tests.support.system_commands import command
from tests.support.tools import ROOT

MARKET_MAKER = [sys.executable, ROOT / "examples" / "market_maker" / "market_maker.py"]


def passed(drill, system):
    """Returns the notes under the drill's verdict."""
    result = in_this_process("drill", drill, "--", *system)
    assert result.returncode == 0, result.stdout + result.stderr
    verdict, _, notes = result.stdout.partition("\n")
    assert verdict.startswith(f"ok    {drill}: ")
    return notes


@pytest.mark.parametrize("drill", DRILLS)
def test_the_example_market_maker_passes(drill):
    notes = passed(drill, MARKET_MAKER)
    assert "left out" not in notes and "made no call" not in notes


@pytest.mark.parametrize(
    ("drill", "system"),
    [
        ("thanksgiving", "rests_one_order"),
        ("dropped-connection", "rests_one_order"),
        ("thanksgiving", "polls_the_calendar 0.5"),
        ("circuit-breaker-1", "polls_the_book 0.02"),
        ("circuit-breaker-3", "polls_on_one_thread_and_sends_on_another"),
        ("circuit-breaker-1", "listens"),
        ("price-limit", "takes_the_offer"),
        ("vx-expiry", "never_rests"),
        ("good-friday", "cancels_a_minute_early"),
        ("vx-expiry", "exits_at_the_expiry"),
        ("vx-expiry", "cancels_whenever_closed"),
        ("good-friday", "bids_when_the_clock_moves"),
    ],
)
def test_a_sound_system_passes(drill, system):
    passed(drill, command(*system.split()))


def test_a_far_off_order_is_reached_and_busted_and_unforetold_refusals_are_only_noted():
    notes = passed("bust", command("is_refused_unforeseeably"))
    assert "Refused, through no fault of its own: 1 as tick, 1 as unknown_order.\n" in notes
    assert "left out" not in notes


def test_a_system_that_falls_silent_passes_with_a_note():
    assert "made no call in the last" in passed("good-friday", command("rests_one_order"))


def test_a_system_with_no_trade_to_bust_passes_with_a_note():
    assert "A step was left out: SYSTEM has no trade." in passed("bust", command("misses_once"))
