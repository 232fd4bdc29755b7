"""The state behind the gateway's journal: the sessions and the feeds.

The journal has what the clients sent, and the order in which everything was dealt with. What the
gateway sends follows from that, so recovery derives the same bytes again.
"""

import logging
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from zlib import crc32

from lasalle_gateway.boe import stored as stored_sessions
from lasalle_gateway.boe.session import Mail, Parcel, Session
from lasalle_gateway.boe.sessions import Sessions
from lasalle_gateway.listings import Listings
from lasalle_gateway.merge import MOMENT, Merge
from lasalle_gateway.pitch import stored as stored_feeds
from lasalle_gateway.pitch.channel import Run
from lasalle_gateway.pitch.feeds import Feeds
from lasalle_proto.v1.gateway_journal_pb2 import GatewayRecord, GatewayState, GatewayStep
from lasalle_proto.v1.journal_pb2 import ClockSetting, MatchingRecord, RiskRecord, SettlementRecord
from lasalle_rulebook.units import Moment, is_weekend, next_moment
from lasalle_runtime.errors import StartupError
from lasalle_runtime.exchange_time import exchange_time
from lasalle_runtime.journal.core import Core
from lasalle_runtime.names import RISK, SETTLEMENT, SHARD_JOURNALS, SHARDS
from lasalle_runtime.turns import pause, with_pauses

logger = logging.getLogger(__name__)

# It goes up in a release that would derive other bytes, which must then keep the earlier way too.
EDITION = 1


@dataclass
class Output:
    """What may go out once the journal has confirmed the batch."""

    sessions: list[Session] = field(default_factory=list)
    parcels: list[Parcel] = field(default_factory=list)
    # Each with its feed and its unit.
    runs: list[tuple[tuple[str, int], Run]] = field(default_factory=list)


class GatewayCore(Core):
    replays_inputs = True
    follows_closely = True

    def __init__(self) -> None:
        self.listings = Listings()
        self.sessions = Sessions(self.listings)
        self.feeds = Feeds(self.listings)
        self.output = Output()
        # How many records have been folded to other messages than they first led to.
        self.mismatches = 0
        self._merge = Merge()
        self._clock = ClockSetting()
        self._has_started = False
        # The last restart or midnight, or at first the exchange's start; and the next.
        self._last_moment = 0
        self._next_moment = 0
        self._record = GatewayRecord()

    @property
    def is_up(self) -> bool:
        """Whether logins are taken, which they are not at the weekend."""
        return any(unit.started for unit in self.feeds.units.values())

    def is_holding(self, shard: int) -> bool:
        """Whether a record of a shard has been read, and waits for the other shards."""
        return self._merge.is_holding(SHARD_JOURNALS[shard])

    def log_in(self, session: Session) -> None:
        self._apply(self._record.steps.add(logged_in=session.id))

    def disconnect(self, session: Session) -> None:
        self._apply(self._record.steps.add(disconnected=session.id))

    def receive(
        self, session: Session, messages: Sequence[bytes], wall_time: int, *, in_replay: bool
    ) -> None:
        received = self._record.steps.add().received
        received.port, received.in_replay = session.id, in_replay
        received.time, received.wall_time = exchange_time(self._clock, wall_time), wall_time
        received.messages.extend(messages)
        self.sessions.receive(session, messages, received.time, wall_time, in_replay)

    def observe(self, journal: str, position: int, record: bytes) -> None:
        self._merge.hold(journal, record)

    def decide(self) -> list[bytes]:
        """Returns nothing, since the inputs are merged only between whole entries."""
        return []

    def conclude(self) -> list[bytes]:
        steps = self._record.steps
        while (due := self._merge.due(self._next_moment)) is not None:
            if due == MOMENT:
                self._apply(steps.add(moment=self._next_moment))
            else:
                taken = steps[-1].taken if steps and steps[-1].taken.journal == due else None
                taken = taken or steps.add().taken
                taken.journal, taken.records = due, taken.records + 1
                self._take(due)
            pause()
        if not steps:
            return []
        record, self._record = self._record, GatewayRecord()
        record.edition, record.checksum = EDITION, self._collect()
        return [record.SerializeToString()]

    def fold(self, record: bytes) -> None:
        stored = GatewayRecord.FromString(record)
        if stored.edition > EDITION:
            raise StartupError(f"A later release wrote the gateway journal ({stored.edition}).")
        for step in stored.steps:
            self._apply(step)
        if self._collect() != stored.checksum:
            self.mismatches += 1
            if self.mismatches == 1:
                logger.error("The gateway's journal gives other messages than were sent.")
        for session in self.output.sessions:
            if session.outbox:
                session.outbox.messages.clear()
        self.output = Output()

    def snapshot(self) -> bytes:
        state = GatewayState(
            held=self._merge.stored(),
            last_moment=self._last_moment,
            next_moment=self._next_moment,
            clock=self._clock,
            started=self._has_started,
            listings=self.listings.stored(),
        )
        stored_sessions.store(self.sessions, state)
        stored_feeds.store(self.feeds, state)
        return state.SerializeToString()

    def restore(self, state: bytes) -> None:
        stored = GatewayState.FromString(state)
        self._merge.restore(stored.held)
        self._last_moment, self._next_moment = stored.last_moment, stored.next_moment
        # What is kept is copied, since a part of a message holds all of it in memory.
        self._clock, self._has_started = deepcopy(stored.clock), stored.started
        self.listings.restore(deepcopy(stored.listings))
        stored_sessions.restore(self.sessions, self.listings, stored)
        stored_feeds.restore(self.feeds, stored)

    def _apply(self, step: GatewayStep) -> None:
        by_port = self.sessions.by_port
        match step.WhichOneof("step"):
            case "taken":
                for _ in range(step.taken.records):
                    self._take(step.taken.journal)
                    pause()
            case "moment":
                self._pass_moment()
            case "logged_in":
                self.sessions.log_in(by_port[step.logged_in])
            case "disconnected":
                self.sessions.disconnect(by_port[step.disconnected])
            case _:
                one = step.received
                session, messages = by_port[one.port], list(one.messages)
                self.sessions.receive(session, messages, one.time, one.wall_time, one.in_replay)

    def _take(self, journal: str) -> None:
        """Deals with the next record of another journal."""
        if journal == RISK:
            self.sessions.take_risk(RiskRecord.FromString(self._merge.take_other(journal)))
        elif journal == SETTLEMENT:
            self.feeds.take_settlement(SettlementRecord.FromString(self._merge.take_other(journal)))
        else:
            self._take_record(SHARD_JOURNALS.index(journal), self._merge.take_record(journal))

    def _take_record(self, shard: int, record: MatchingRecord) -> None:
        # Every shard copies the clock, and one is enough.
        if shard == 0 and record.session.HasField("clock"):
            self._clock = deepcopy(record.session.clock)
        if record.HasField("began"):
            return self._begin_day(shard, record)
        for symbol in record.defined_spreads:
            self.listings.define(symbol)
        events = list(record.order_events)
        self.sessions.take_record(shard, record, events)
        self.feeds.take_record(record, events)

    def _begin_day(self, shard: int, record: MatchingRecord) -> None:
        self.feeds.end_day(shard, record.time)
        self.listings.begin(shard, deepcopy(record.began))
        self.feeds.begin_day(shard)
        self.sessions.forget_terms()
        if not self._last_moment:
            self._last_moment, self._next_moment = record.time, next_moment(record.time)[0]
        if not self._has_started and len(self.listings.days) == SHARDS:
            self._has_started = True
            if not is_weekend(self._last_moment):
                self.feeds.start(record.time)

    def _pass_moment(self) -> None:
        time, moment = next_moment(self._last_moment)
        self._last_moment, self._next_moment = time, next_moment(time)[0]
        if not self._has_started:
            return
        if moment is Moment.MIDNIGHT:
            self.feeds.pass_midnight(time)
        if moment in (Moment.RESTART, Moment.STOP):
            self.sessions.stop()
            self.feeds.stop(time)
        if moment in (Moment.RESTART, Moment.START):
            self.sessions.start(time)
            self.feeds.start(time)

    def _collect(self) -> int:
        """Moves what has been sent into the output, and returns its checksum."""
        mail, self.sessions.mail = self.sessions.mail, Mail()
        self.output.sessions += mail.stirred
        self.output.parcels += mail.parcels
        sent = [mail.sequenced]
        for number, unit in self.feeds.units.items():
            for feed, channel in unit.channels.items():
                for run in channel.take_runs():
                    self.output.runs.append(((feed, number), run))
                    sent.append(run.messages[run.start : run.end])
        checksum = 0
        for messages in with_pauses(sent):
            checksum = crc32(b"".join(messages), checksum)
        return checksum
