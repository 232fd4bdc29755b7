"""The ports' recent outcomes in a snapshot, where each list of replies is written in parts."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.model.recent_outcomes import Reply
from lasalle_matching.engine.model.state import State
from lasalle_proto.v1.snapshot_pb2 import MatchingState

# A reply is as much work as an order, and as much again for each time that it has this many bytes.
BYTES_PER_UNIT: Final = 256


def work_of(reply: Reply) -> int:
    return 1 + len(reply.outcomes) // BYTES_PER_UNIT


class _List:
    """One list of replies, and how many of them are written."""

    def __init__(self, number: int, replies: list[Reply]) -> None:
        self.number = number
        self.replies = replies
        self.written = 0


class RepliesWriter:
    """Writes each reply once. A list only ever grows, and stays the same object as it ages."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._lists: dict[int, _List] = {}

    def write(self, stored: MatchingState, work: int) -> int:
        """Writes replies until it has done that much work. Returns how many are left."""
        left = 0
        ports = self._state.participants.ports
        for port_id in sorted(ports):
            recent = ports[port_id].recent_outcomes
            for replies in (recent.older_replies, recent.replies):
                if replies:
                    known = self._known(replies)
                    work = _write_part(stored, known, work)
                    left += len(replies) - known.written
        return left

    def number_of(self, replies: list[Reply]) -> int:
        """Returns the number that a list is written under, or 0 for an empty one."""
        return self._known(replies).number if replies else 0

    def _known(self, replies: list[Reply]) -> _List:
        if id(replies) not in self._lists:
            self._lists[id(replies)] = _List(len(self._lists) + 1, replies)
        return self._lists[id(replies)]


def _write_part(stored: MatchingState, known: _List, work: int) -> int:
    """Writes the next replies of a list, and returns how much of the work is left."""
    end = known.written
    while end < len(known.replies) and work > 0:
        work -= work_of(known.replies[end])
        end += 1
    if end > known.written:
        part = known.replies[known.written : end]
        stored.replies.add(
            list=known.number,
            outcomes=[reply.outcomes for reply in part],
            fingerprints=[reply.fingerprints for reply in part],
        )
        known.written = end
    return work
