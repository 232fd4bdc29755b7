"""Runs a shard's journaled inputs through today's engine, and compares what comes of them."""

from collections import deque
from itertools import zip_longest

from google.protobuf.message import Message
from google.protobuf.text_format import MessageToString

from lasalle_matching.engine.shard import Shard
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_proto.v1.matching_pb2 import Commands

LONGEST_EXCERPT = 300


class Audit:
    def __init__(self, shard: int) -> None:
        self.commands = 0
        self.trades = 0
        self._shard = Shard(shard)
        self._decided: deque[bytes] = deque()

    def check(self, encoded: bytes) -> str | None:
        """Returns how the next record differs from what the engine decides now, if it does."""
        recorded = MatchingRecord.FromString(encoded)
        self.trades += sum(not trade.action for trade in recorded.trades)
        if not self._decided:
            self._decide(recorded)
        decided = MatchingRecord.FromString(self._decided.popleft() if self._decided else b"")
        return None if decided == recorded else _difference(recorded, decided)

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
        for sent in recorded.commands:
            commands = Commands.FromString(sent.commands)
            self.commands += len(commands.commands)
            shard.execute(sent.port, commands)
        self._decided.extend(shard.take_records())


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
