import pytest

from lasalle_proto.v1 import session_pb2 as api
from lasalle_proto.v1.common_pb2 import Phase
from lasalle_proto.v1.journal_pb2 import ClockSetting, SessionRecord
from lasalle_rulebook.times import SECOND, parse_time
from lasalle_runtime.host_clock import HostClock
from lasalle_session.core import SessionCore
from tests.support.floor import rulebook


class Session:
    """A session core with its journal, and a wall clock that moves only when told to."""

    def __init__(self, at, speed=0, *, real=False):
        self.wall_time = parse_time(at if real else "2030-01-01 00:00")
        self.first_clock = (
            ClockSetting(mode=api.CLOCK_MODE_REAL, speed=1)
            if real
            else ClockSetting(time=parse_time(at), speed=speed)
        )
        self.records = []
        self.restart()

    def new_core(self, notices=None):
        clock = HostClock("session", lambda: self.wall_time, lambda: self.wall_time)
        return SessionCore(rulebook(notices), 0, self.first_clock, clock)

    def folded(self, notices=None):
        core = self.new_core(notices)
        for record in self.records:
            core.fold(record)
        return core

    def restart(self, notices=None):
        self.core = self.folded(notices)
        return self.published()

    def published(self):
        """The new records, merged into one."""
        records = self.core.decide()
        self.records += records
        return SessionRecord.FromString(b"".join(records))

    def wait(self, seconds):
        self.wall_time += seconds * SECOND
        return self.published()

    def advance(self, **target):
        """Returns each moment that the clock stopped at."""
        destination = self.core.destination(api.AdvanceClockRequest(**target)).time
        stops = []
        while self.core.now() < destination:
            stops.append(self.core.step_toward(destination).local_time[5:16])
            self.published()
        return stops

    def restore(self):
        """Starts again from a snapshot."""
        self.published()
        snapshot, self.core = self.core.snapshot(), self.new_core()
        self.core.restore(snapshot)

    def phase(self, root, at=None):
        request = api.DescribeMomentRequest(product=root, time=at and parse_time(at))
        moment = self.core.describe_moment(request)
        phase = Phase.Name(moment.phase).removeprefix("PHASE_").lower()
        assert moment.is_open == (phase in ("regular", "extended"))
        return phase

    def local_time(self):
        return self.core.describe_clock().local_time[:19]


@pytest.fixture
def session_at():
    """Makes sessions. After the test, folding and restoring each must give its live state."""
    sessions = []

    def make(*arguments, **options):
        sessions.append(Session(*arguments, **options))
        return sessions[-1]

    yield make
    for session in sessions:
        session.published()
        restored = session.new_core()
        restored.restore(session.core.snapshot())
        assert restored.snapshot() == session.folded().snapshot()
        assert restored.describe_clock() == session.core.describe_clock()


@pytest.fixture
def session(session_at):
    return session_at("2026-10-28 10:00")
