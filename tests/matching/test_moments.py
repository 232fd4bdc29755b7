"""Each shard records that a running clock has passed a restart or midnight of CFE's units."""

from lasalle_matching.audit import Audit
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_rulebook.times import parse_time
from tests.support.floor import Floor


def test_a_running_clock_wakes_the_shard_at_midnight_which_is_no_boundary_and_is_recorded_once():
    floor = Floor("2026-10-28 23:59:58")
    floor.session.set_speed(1)
    floor.publish()
    known = len(floor.records)
    assert round(floor.core.idle_seconds()) == 2
    for _ in range(4):
        floor.wait(1)
    (mark,) = map(MatchingRecord.FromString, floor.records[known:])
    assert (mark.time, mark.boundary) == (parse_time("2026-10-29 00:00"), True)
    assert not any(map(Audit(0).check, floor.records))
