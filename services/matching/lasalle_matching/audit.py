"""Runs a shard's journaled inputs through today's engine, and compares what comes of them."""

from collections import deque
from itertools import zip_longest

from google.protobuf.message import Message
from google.protobuf.text_format import MessageToString

from lasalle_matching.engine import commands
from lasalle_matching.engine.journal.fold import fold
from lasalle_matching.engine.journal.records import RULES_EDITION
from lasalle_matching.engine.model.constants import DROP_DISCONNECTED
from lasalle_matching.engine.shard import Shard
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_proto.v1.matching_pb2 import Commands, Outcomes

LONGEST_EXCERPT = 300


class Audit:
    """Checks a shard's records in order.

    An earlier edition of the rules may rightly have decided otherwise. From the first difference,
    its records are therefore folded as they stand, and only checked against themselves. So are
    any that follow today's, as when an earlier release takes a shard back during an upgrade.
    """

    def __init__(self, shard: int) -> None:
        self.commands = 0
        self.trades = 0
        self.folded = 0
        self._shard = Shard(shard)
        # The state that the records of earlier editions fold to, until one of today's comes.
        self._as_recorded: Shard | None = Shard(shard)
        self._deciding_earlier = True
        self._decided: deque[bytes] = deque()

    def check(self, encoded: bytes) -> str | None:
        """Returns how the next record differs from what the engine decides now, if it does."""
        recorded = MatchingRecord.FromString(encoded)
        self.commands += sum(
            len(Commands.FromString(one.commands).commands) for one in recorded.commands
        )
        self.trades += sum(not trade.action for trade in recorded.trades)
        if recorded.rules_edition < RULES_EDITION:
            if self._as_recorded is None:
                self._as_recorded, self._deciding_earlier = self._shard, False
            return self._check_earlier(self._as_recorded, recorded, encoded)
        if self._as_recorded is not None:
            self._shard, self._as_recorded = self._as_recorded, None
            self._decided.clear()
        decided = self._next_decided(recorded)
        return None if decided == recorded else _difference(recorded, decided)

    def _check_earlier(
        self, as_recorded: Shard, recorded: MatchingRecord, encoded: bytes
    ) -> str | None:
        """Returns what is wrong with a record of an earlier edition, if anything is."""
        if self._deciding_earlier:
            self._deciding_earlier = _same_events(self._next_decided(recorded), recorded)
        if not self._deciding_earlier:
            self.folded += 1
            if fault := _fill_without_its_trade(recorded):
                return fault
        try:
            fold(as_recorded.state, encoded)
        except KeyError as missing:
            return f"the journal names {missing}, which no earlier record made"
        return None

    def _next_decided(self, recorded: MatchingRecord) -> MatchingRecord:
        if not self._decided:
            self._decide(recorded)
        return MatchingRecord.FromString(self._decided.popleft() if self._decided else b"")

    def _decide(self, recorded: MatchingRecord) -> None:
        """Gives the engine the inputs of a record, and queues the records that come of them."""
        shard = self._shard
        shard.advance(recorded.time)
        if recorded.HasField("session"):
            shard.take_session(recorded.session)
        if recorded.HasField("risk"):
            shard.take_risk(recorded.risk)
        if recorded.HasField("settlement"):
            shard.take_settlement(recorded.settlement)
        if recorded.disconnected_port:
            shard.disconnect(recorded.disconnected_port)
        if recorded.HasField("engine_lost_for_long"):
            shard.lose_ports(recorded.engine_lost_for_long)
        for lockout in recorded.lockouts:
            if lockout.reason == DROP_DISCONNECTED:
                shard.set_drop_copies(
                    shard.state.participants.port(lockout.port), not lockout.lifted
                )
        for sent in recorded.commands:
            shard.go_on(sent.port, _as_it_came(sent.commands, sent.outcomes), None)
        self._decided.extend(shard.take_records())
        if recorded.boundary and not self._decided:
            shard.mark_time()
            self._decided.extend(shard.take_records())


def _as_it_came(encoded: bytes, outcomes: bytes) -> commands.Message:
    """Returns a journaled message with its forced refusals, which were inputs like its commands."""
    message = commands.Message(Commands.FromString(encoded))
    rejections = [one.rejection for one in Outcomes.FromString(outcomes).outcomes]
    if any(one.forced for one in rejections):
        due = (one if one.forced else None for one in rejections)
        message.forced_refusal = lambda kind: next(due, None)
    return message


def _same_events(decided: MatchingRecord, earlier: MatchingRecord) -> bool:
    """Whether two records agree on orders and trades. Editions may record the rest otherwise."""
    for trade, recorded in zip(decided.trades, earlier.trades, strict=False):
        # Before edition 2, no trade named its aggressor.
        trade.aggressor = recorded.aggressor and trade.aggressor
    return decided.order_events == earlier.order_events and decided.trades == earlier.trades


def _fill_without_its_trade(recorded: MatchingRecord) -> str | None:
    """Returns a sentence on a fill that the record's trades do not bear out, if there is one."""
    trades = {trade.trade_id: trade for trade in recorded.trades if not trade.action}
    for fill in (event.fill for event in recorded.order_events if event.HasField("fill")):
        trade = trades.get(fill.trade_id)
        if trade is None or (trade.quantity, trade.price) != (fill.quantity, fill.price):
            return f"the fill {_shown(fill)} does not agree with its trade, {_shown(trade)}"
    return None


def _difference(recorded: MatchingRecord, decided: MatchingRecord) -> str:
    """Returns a sentence on one field in which two records differ."""
    # From the last field, since the events say more than the serialized outcomes do.
    for field in reversed(MatchingRecord.DESCRIPTOR.fields):
        old, new = getattr(recorded, field.name), getattr(decided, field.name)
        if old != new:
            if field.is_repeated:
                pairs = zip_longest(old, new, fillvalue="nothing")
                old, new = next(pair for pair in pairs if pair[0] != pair[1])
            return f"in {field.name}, the journal has {_shown(old)}; the engine gives {_shown(new)}"
    return "the journal has fields that this release does not know"


def _shown(value: object) -> str:
    text = MessageToString(value, as_one_line=True) if isinstance(value, Message) else str(value)
    return f"[{text[:LONGEST_EXCERPT]}]"
