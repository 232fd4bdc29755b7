"""Joins a shard's engine to the shared loop and to the clock."""

from collections.abc import Callable, Container, Iterator

from lasalle_matching.drop_copies import DropCopies
from lasalle_matching.engine.commands import Message
from lasalle_matching.engine.journal.fold import fold
from lasalle_matching.engine.journal.restore import restore
from lasalle_matching.engine.journal.snapshot import SnapshotWriter
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.shard import Shard
from lasalle_matching.engine_loss import EngineLoss
from lasalle_proto.v1.journal_pb2 import RiskRecord, SessionRecord, SettlementRecord
from lasalle_proto.v1.matching_pb2 import Commands
from lasalle_proto.v1.snapshot_pb2 import MatchingState
from lasalle_rulebook.units import next_moment
from lasalle_runtime.errors import OutdatedSnapshot, Unavailable
from lasalle_runtime.exchange_time import exchange_time, seconds_until, wall_time_at
from lasalle_runtime.host_clock import HostClock
from lasalle_runtime.journal.core import Core
from lasalle_runtime.names import RISK, SESSION
from lasalle_runtime.turns import pause


class ShardCore(Core):
    """`reading` holds the ports that have a report stream open."""

    snapshot_format = 2

    def __init__(self, number: int, host_clock: HostClock, reading: Container[str] = ()) -> None:
        pace.pause_with(pause)
        self._shard = Shard(number)
        self._loss = EngineLoss(self._shard)
        self._drop_copies = DropCopies(self._shard, reading, host_clock.elapsed)
        self.state = self._shard.state
        self._host_clock = host_clock
        self._resumed = False
        self._has_timetable = False
        # The commands of one batch share a timestamp, and so a record.
        self._stamped = False
        # The next restart or midnight of CFE's units, or 0 until the shard has a time.
        self._next_moment = 0
        self._snapshot: SnapshotWriter | None = None

    def execute(self, port: str, commands: Commands) -> bytes:
        """Carries out a port's commands at the clock's time, and returns a serialized Outcomes."""
        message = Message(commands)
        self.go_on(port, message, None)
        return message.reply()

    def go_on(self, port: str, message: Message, stop: Callable[[], bool] | None) -> None:
        """Carries out a message's commands, until none is left or `stop` says so after one."""
        if not self._stamped:
            self.regain_ports()
            self._drop_copies.review()
            self._stamped = True
        self.check_timetable()
        if port.partition("/")[0] and port not in self.state.participants.ports:
            raise Unavailable("The shard has not yet heard of this port.")
        self._shard.go_on(port, message, stop)

    def disconnect(self, port: str) -> None:
        """Acts on the end of a port's last stream."""
        self._advance()
        self._shard.disconnect(port)

    def lose_ports(self) -> None:
        """Acts on a recovery, which every port saw as the loss of its matching engine."""
        self._loss.begin()

    def regain_ports(self) -> None:
        """Brings the shard up to the clock's time, and ends any loss there."""
        self._advance()
        self._loss.end()

    def check_timetable(self) -> None:
        """Raises Unavailable if session has not published the Business Day that it now is."""
        if not self._has_timetable:
            raise Unavailable("The session service has not published the timetable for this time.")

    def observe(self, journal: str, position: int, record: bytes) -> None:
        self._advance()
        if journal == SESSION:
            self._take_session(SessionRecord.FromString(record))
        elif journal == RISK:
            self._shard.take_risk(RiskRecord.FromString(record))
        else:
            self._shard.take_settlement(SettlementRecord.FromString(record))

    def decide(self) -> list[bytes]:
        self._advance()
        self._drop_copies.review()
        self._loss.keep_time()
        self._mark_moment()
        self._stamped = False
        return self._shard.take_records()

    def fold(self, record: bytes) -> None:
        fold(self.state, record)

    def snapshot_slices(self) -> Iterator[bytes]:
        self._snapshot = SnapshotWriter(self.state)
        return iter(self._snapshot.next_slice, None)

    def snapshot(self) -> bytes:
        writer, self._snapshot = self._snapshot, None
        assert writer is not None, "the slices come first"
        return writer.remainder()

    def restore(self, state: bytes) -> None:
        for _ in self.restore_slices([state]):
            pass

    def restore_slices(self, slices: list[bytes]) -> Iterator[None]:
        remainder = MatchingState.FromString(slices.pop())
        # The first release's lacks positions and prices that only the journal has.
        if not remainder.all_positions:
            raise OutdatedSnapshot
        return restore(self.state, remainder, slices)

    def awaits_readers(self, journal: str) -> bool:
        # A move of the clock is not done until settlement has read what came of it.
        return journal == SESSION

    def idle_seconds(self) -> float | None:
        if not self._has_timetable:
            return None
        waits = (
            seconds_until(self.state.clock, self._wall_time(), self.state.quiet_until),
            seconds_until(self.state.clock, self._wall_time(), self._next_moment),
            self._drop_copies.seconds_until_due(),
        )
        return min((wait for wait in waits if wait is not None), default=None)

    def _mark_moment(self) -> None:
        """Records that a running clock has passed a restart, which may fall on no boundary.

        The gateway waits for that from every shard. A clock that is set says so itself.
        """
        if self.state.day_number and self.state.time >= self._next_moment:
            if self._next_moment and self.state.clock.speed:
                self._shard.mark_time()
            self._next_moment = next_moment(self.state.time)[0]

    def _take_session(self, published: SessionRecord) -> None:
        if published.wall_time_accepted:
            self._host_clock.accept(published.wall_time)
        elif published.wall_time:
            self._host_clock.hear(published.wall_time)
        self._shard.take_session(published)

    def _wall_time(self) -> int:
        """Returns the real time. A running clock's first reading is checked against the journal."""
        clock = self.state.clock
        if not self._resumed and clock.speed:
            self._resumed = True
            self._host_clock.resume(clock, wall_time_at(clock, self.state.time))
        return self._host_clock.now(clock.speed)

    def _advance(self) -> None:
        """Brings the shard up to the clock's time, as far as its timetable reaches."""
        if not self._next_moment and self.state.day_number:
            self._next_moment = next_moment(self.state.time)[0]
        now = exchange_time(self.state.clock, self._wall_time())
        self._loss.run_until(now)
        self._has_timetable = self._shard.advance(now)
