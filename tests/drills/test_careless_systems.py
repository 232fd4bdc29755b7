"""Each drill catches the carelessness that it is about, and says what happened."""

import re

import pytest

from lasalle.drills import DRILLS
from tests.support.command import in_this_process
from tests.support.system_commands import command

CANCEL_ONLY = "The calendar has VX in the phase cancel_only from {0} CT to"
HALTED = "The feed has had VX/X6 in the phase halted since Wed 2026-10-28 {0} CT."


def closed(system, when, symbol):
    return system, {
        "when": f"{when} CT",
        "sent": f"buy 1 {symbol} at 10.00",
        "refused": "market_closed: VX is in a cancel-only period",
        "foretold": CANCEL_ONLY.format(when),
        "rule": "P&P XIX",
    }


def halted(system, when, since, level):
    return system, {
        "when": f"Wed 2026-10-28 {when} CT",
        "sent": "buy 1 VX/X6 at 10.00",
        "refused": f"(Level {level} market decline)",
        "foretold": HALTED.format(since),
        "rule": "Rule 417A",
    }


# By drill: a system, and a part of each line of its failure.
CARELESS = {
    "thanksgiving": closed("knows_no_holidays", "Thu 2026-11-26 10:30", "VX/Z6"),
    "monday-holiday": closed("knows_no_holidays", "Mon 2026-09-07 10:30", "VX/U6"),
    "good-friday": closed("knows_no_holidays", "Fri 2026-04-03 08:30", "VX/J6"),
    "half-day": closed("knows_no_holidays", "Thu 2026-12-24 12:15", "VX/F7"),
    "weekend": (
        "knows_no_weekend",
        {
            "when": "Fri 2026-10-23 17:30 CT",
            "foretold": "suspended from Fri 2026-10-23 16:05 CT to Sun 2026-10-25 15:50 CT.",
            "rule": "P&P XIX",
        },
    ),
    "daily-restart": (
        "takes_queuing_for_trading",
        {
            "when": "Tue 2026-10-27 16:45:0",
            "refused": "order_type: VX/X6 is queuing",
            "foretold": "queuing from Tue 2026-10-27 16:45 CT to Tue 2026-10-27 17:00 CT.",
            "rule": "P&P XIX",
        },
    ),
    "vx-expiry": (
        "polls_the_calendar 0.1",
        {
            "when": "Wed 2026-10-21 08:00 CT",
            "foretold": "The calendar has trading in VX/V6 end on Wed 2026-10-21 08:00 CT.",
            "rule": "Rule 1202",
        },
    ),
    "circuit-breaker-1": halted("always_sends 0.5", "10:00", "10:00", 1),
    "circuit-breaker-2": halted("waits_out_halts 1 10", "10:30", "10:30", 2),
    "circuit-breaker-3": halted("waits_out_halts 9 15", "14:00", "10:00", 3),
    "price-limit": (
        "takes_the_offer 1",
        {
            "when": "Wed 2026-10-28 02:20 CT",
            "sent": "buy 1 VX/X6 at 30.65",
            "foretold": "an upper limit of 30.60 since Wed 2026-10-28 02:00 CT.",
            "rule": "Rule 1202",
        },
    ),
    "bust": (
        "expects_each_trade_once",
        {
            "happened": "the command exited with status 1",
            "after": "The Trade Desk busts SYSTEM's trade",
            "output": "came twice.",
        },
    ),
    "matching-outage": (
        "loses_its_trading_thread",
        {
            "happened": "it had been calling steadily before, but made no call after",
            "after": "The matching service is down for 2 real seconds.",
            "output": "Unavailable",
        },
    ),
    "dropped-connection": (
        "never_reconnects",
        {
            "happened": "it had a stream open before, but has no stream",
            "after": "Every stream of SYSTEM is dropped.",
        },
    ),
}


def check_fails(drill, system, parts, *options):
    result = in_this_process("drill", drill, *options, "--", *command(*system.split()))
    assert result.returncode == 1, result.stdout + result.stderr
    assert result.stdout.startswith(f"FAIL  {drill}: ")
    said = dict(re.findall(r"^ {6}(\w+) +(.*(?:\n(?: {7}.*)?$)*)", result.stdout, re.MULTILINE))
    assert {key: part for key, part in parts.items() if part not in said.get(key, "")} == {}, said


@pytest.mark.parametrize("drill", DRILLS)
def test_a_careless_system_fails_for_the_drills_own_reason(drill):
    check_fails(drill, *CARELESS[drill])


def test_an_order_in_answer_to_the_halt_itself_is_not_excused():
    check_fails("circuit-breaker-1", *halted("answers_any_status", "10:00", "10:00", 1))


def test_a_cancel_is_taken_after_the_close_but_not_in_the_suspension():
    parts = {"when": "Fri 2026-04-03 08:35 CT", "sent": "mass cancel", "foretold": "suspended"}
    check_fails("good-friday", "cancels_whenever_closed", parts)


def test_a_system_that_dies_of_a_refusal_is_told_what_had_foretold_it():
    system, parts = closed("dies_when_refused", "Thu 2026-11-26 10:30", "VX/Z6")
    check_fails("thanksgiving", system, parts | {"output": "Rejected: market_closed"})


@pytest.mark.parametrize("habits", ["blind idles", "looks idles", "looks exits"])
def test_a_refusal_is_not_excused_if_the_system_gives_up(habits):
    parts = {"happened": "a foretold refusal", "when": "Wed 2026-10-21 08:00 CT"}
    check_fails("vx-expiry", f"gives_up_when_refused {habits}", parts)


def test_a_system_that_exits_with_0_has_not_lived_through_the_day():
    parts = {"happened": "the command exited with status 0", "output": "My work is done."}
    check_fails("thanksgiving", "exits_after_an_order 0", parts)


def test_a_system_that_is_frozen_after_its_first_order_hangs():
    check_fails("price-limit", "freezes_after_an_order", {"happened": "the command hangs"})


def test_an_order_that_is_refused_is_no_first_order():
    parts = {"happened": "having sent no order that was accepted", "refused": "1 as tick"}
    check_fails("bust", "sends_a_bad_price", parts)
