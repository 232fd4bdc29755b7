"""The drills with a system on CFE's own protocols."""

import pytest

from lasalle.drills import ALL_DRILLS, DRILLS, GATEWAY_DRILLS, find_drills
from lasalle.scenarios.scenario import load_scenario
from tests.drills.boe_systems import command
from tests.support import system_commands
from tests.support.command import in_this_process

slow = pytest.mark.slow


def played(drill, system, *options, status):
    result = in_this_process("drill", drill, *options, "--", *system)
    assert result.returncode == status, result.stdout + result.stderr
    return " ".join(result.stdout.split())


def test_the_gateways_drills_are_played_only_with_the_option_or_by_name():
    assert find_drills([]) == list(DRILLS.values())
    assert find_drills([], gateways=True) == [*DRILLS.values(), *GATEWAY_DRILLS.values()]
    assert find_drills(["lost_packets"]) == [GATEWAY_DRILLS["lost-packets"]]
    with_gateway = [name for name, path in ALL_DRILLS.items() if load_scenario(path).gateways]
    assert with_gateway == list(GATEWAY_DRILLS)


@slow
@pytest.mark.parametrize("drill", ALL_DRILLS)
def test_the_example_passes(drill):
    said = played(drill, command(), "--gateways", status=0)
    assert "left out" not in said and "made no call" not in said


@pytest.mark.parametrize("drill", ["lost-packets", pytest.param("daily-restart", marks=slow)])
def test_a_sound_system_that_never_rests_passes(drill):
    played(drill, command("Busy"), "--gateways", status=0)


@slow
def test_a_system_on_grpc_is_not_disturbed_by_the_gateway():
    played("good-friday", system_commands.command("polls_the_book", 0.1), "--gateways", status=0)


def test_a_system_that_ignores_a_gap_misses_the_halt():
    said = played("lost-packets", command("IgnoresGaps"), status=1)
    assert "sent buy 1 VX/X6 at 10.00 refused halted:" in said
    assert "The feed has had VX/X6 in the phase halted since Wed 2026-10-28 10:00 CT." in said


def test_a_system_that_ignores_the_close_fails_on_a_holiday():
    said = played("good-friday", command("KnowsOnlyHalts"), "--gateways", status=1)
    assert "when Fri 2026-04-03 08:30 CT sent buy 1 VX/J6 at 10.00 refused market_closed:" in said


@slow
@pytest.mark.parametrize(
    ("drill", "fault"),
    [
        ("dropped-session", "Every BOE session of SYSTEM is dropped."),
        ("gateway-crash", "The gateway service dies and is restarted."),
    ],
)
def test_a_system_that_logs_in_only_once_is_not_back(drill, fault):
    said = played(drill, command("LogsInOnce"), status=1)
    assert "it had a stream open before, but has no stream" in said and fault in said
