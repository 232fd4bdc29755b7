"""A Trade Desk halt (Rule 418) and a market-wide one (Rule 417A) each run their own course."""

import pytest

from lasalle_proto.v1 import session_pb2 as api
from lasalle_rulebook.times import MINUTE
from tests.support.floor import price

SPX_AT_LEVEL = {"1": "4650", "2": "4350", "3": "4000"}
# Each starts on Wednesday at 10:00. Levels 1 and 2 halt VX for 10 minutes.
STORIES = [
    "halt VX, level 3, resume VX, VX halted, VXT halted, wait 420, VX extended",
    "level 3, halt VX, resume VX, VX halted, resume VX, VX regular, VXT regular, VXM halted",
    "halt VX, level 1, wait 4, resume VX, wait 5, VX halted, wait 1, VX regular",
    "level 1, wait 4, halt VX, halt VX, resume VX, wait 5, VX halted, wait 1, VX regular",
    "halt VX, level 1, wait 10, VX halted, resume VX, VX regular",
    "halt VX, level 1, wait 5, level 2, resume VX, wait 9, VX halted, wait 1, VX regular",
    "level 1, halt VX, level 3, wait 20, resume VX, VX halted",
    "level 3, resume VX, halt VX, resume VX, VX regular",
    "halt VX, level 3, wait 1440, VX halted, VXM regular, resume VX, VX regular",
    "halt FBT, level 3, resume FBT, FBT regular",
    "halt VX, level 3, resume VXT, resume VX, VX halted, VXT halted",
    "halt VXT, level 3, resume VXT, VXT halted, VX halted",
    "halt VX, level 1, resume VX 120, wait 9, VX halted, wait 2, VX queuing, wait 1, VX regular",
    "halt VX, level 3, resume VX 86400, VX halted, wait 420, VX extended",
    "halt VX, resume VX 1200, level 1, VX halted, wait 19, VX queuing, wait 1, VX regular",
    "halt VX, level 1, resume VX 60, wait 5, level 2, wait 10, VX queuing, wait 1, VX regular",
]


def play(session, step):
    match step.split():
        case ["halt", root]:
            session.core.halt(api.HaltRequest(product=root))
        case ["resume", root, *seconds]:
            request = api.ResumeRequest(product=root, queuing_seconds=sum(map(int, seconds)))
            session.core.resume(request)
        case ["level", level]:
            value, close = price(SPX_AT_LEVEL[level]), price("5000")
            session.core.publish_index(
                api.PublishIndexRequest(name="SPX", value=value, close=close)
            )
        case ["wait", minutes]:
            session.advance(by_nanoseconds=int(minutes) * MINUTE)
        case [root, phase]:
            assert session.phase(root) == phase, f"{root} at {session.local_time()}"
        case _:
            raise ValueError(step)
    return session.published()


@pytest.mark.parametrize("between", ["published", "restart", "restore"])
@pytest.mark.parametrize("story", STORIES)
def test_halts_overlap_in_any_order_and_across_a_restart(session, story, between):
    for step in story.split(", "):
        play(session, step)
        getattr(session, between)()


def test_the_halt_that_stands_has_its_own_rule_and_the_start_of_the_first(session):
    started = session.core.now()
    for step in ("halt MGTN", "wait 5", "level 2"):
        play(session, step)
    (halt,) = play(session, "resume MGTN").halts
    assert (halt.rule, halt.note) == ("Rule 417A", "Level 2 market decline")
    assert (halt.since, halt.halted_until) == (started, started + 20 * MINUTE)


def test_a_moment_outside_a_halt_or_outside_the_hours_keeps_its_scheduled_phase(session):
    play(session, "halt VX")
    phases = [
        session.phase("vx", f"2026-10-28 {at}") for at in ("09:59", "10:00", "16:20", "16:50")
    ]
    assert phases == ["regular", "halted", "suspended", "halted"]
