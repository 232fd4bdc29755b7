"""Joins a shard's engine to the shared loop and to the clock."""

from collections.abc import Callable, Iterator

from lasalle_matching.engine.journal import snapshot
from lasalle_matching.engine.journal.fold import fold
from lasalle_matching.engine.journal.restore import restore
from lasalle_matching.engine.shard import Shard
from lasalle_proto.v1.journal_pb2 import RiskRecord, SessionRecord, SettlementRecord
from lasalle_proto.v1.matching_pb2 import Commands
from lasalle_runtime.errors import Unavailable
from lasalle_runtime.exchange_time import exchange_time, seconds_until
from lasalle_runtime.journal.core import Core
from lasalle_runtime.names import RISK, SESSION


class ShardCore(Core):
    def __init__(self, number: int, wall_time: Callable[[], int]) -> None:
        self._shard = Shard(number)
        self.state = self._shard.state
        self._wall_time = wall_time
        self._has_timetable = False
        # The commands of one batch share a timestamp, and so a record.
        self._stamped = False

    def execute(self, port: str, commands: Commands) -> bytes:
        """Carries out a port's commands at the clock's time, and returns a serialized Outcomes."""
        if not self._stamped:
            self._advance()
            self._stamped = True
        self.check_timetable()
        if port.partition("/")[0] and port not in self.state.participants.ports:
            raise Unavailable("The shard has not yet heard of this port.")
        return self._shard.execute(port, commands)

    def disconnect(self, port: str) -> None:
        """Acts on the end of a port's last stream."""
        self._advance()
        self._shard.disconnect(port)

    def check_timetable(self) -> None:
        """Raises Unavailable if session has not published the Business Day that it now is."""
        if not self._has_timetable:
            raise Unavailable("The session service has not published the timetable for this time.")

    def observe(self, journal: str, position: int, record: bytes) -> None:
        self._advance()
        if journal == SESSION:
            self._shard.take_session(SessionRecord.FromString(record))
        elif journal == RISK:
            self._shard.take_risk(RiskRecord.FromString(record))
        else:
            self._shard.take_settlement(SettlementRecord.FromString(record))

    def decide(self) -> list[bytes]:
        self._advance()
        self._stamped = False
        return self._shard.take_records()

    def fold(self, record: bytes) -> None:
        fold(self.state, record)

    def snapshot_slices(self) -> Iterator[bytes]:
        return snapshot.slices(self.state)

    def snapshot(self) -> bytes:
        return snapshot.remainder(self.state)

    def restore(self, state: bytes) -> None:
        restore(self.state, state)

    def awaits_readers(self, journal: str) -> bool:
        # A move of the clock is not done until settlement has read what came of it.
        return journal == SESSION

    def idle_seconds(self) -> float | None:
        if not self._has_timetable:
            return None
        return seconds_until(self.state.clock, self._wall_time(), self.state.quiet_until)

    def _advance(self) -> None:
        """Brings the shard up to the clock's time, as far as its timetable reaches."""
        now = exchange_time(self.state.clock, self._wall_time())
        self._has_timetable = self._shard.advance(now)
