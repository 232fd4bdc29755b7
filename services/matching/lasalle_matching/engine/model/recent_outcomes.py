"""A port's recent outcomes, so that a command sent again gets its first one."""

from __future__ import annotations

from struct import pack
from typing import Final
from zlib import crc32

from mypy_extensions import mypyc_attr

from lasalle_matching.engine.model.encoded_lists import body_start, has_item, item_end
from lasalle_matching.engine.model.large_dicts import dict_keeping_hashes
from lasalle_proto.v1.matching_pb2 import Command, Outcome, Outcomes

REMEMBERED: Final = 100_000
REMEMBERED_BYTES: Final = 64_000_000
FINGERPRINT_BYTES: Final = 4


@mypyc_attr(acyclic=True)
class Reply:
    """A serialized Outcomes, with the fingerprints of the commands that it answers, in order."""

    def __init__(self, outcomes: bytes, fingerprints: bytes) -> None:
        self.outcomes = outcomes
        self.fingerprints = fingerprints

    def answer(self, request_id: str) -> tuple[bytes, bytes]:
        """Returns a request's outcome, as a serialized Outcomes, and its command's fingerprint."""
        outcomes = self.outcomes
        # An outcome begins with its request id.
        wanted = Outcome(request_id=request_id).SerializeToString()
        at = 0
        mark = 0
        while has_item(outcomes, at):
            start = body_start(outcomes, at)
            id_end = start + len(wanted)
            end = item_end(outcomes, at)
            is_likely = id_end <= end and outcomes[id_end - 1] == wanted[-1]
            if is_likely and outcomes[start:id_end] == wanted:
                return outcomes[at:end], self.fingerprints[mark : mark + FINGERPRINT_BYTES]
            at = end
            mark += FINGERPRINT_BYTES
        raise KeyError(request_id)


class RecentOutcomes:
    """Holds at least the last 100,000 outcomes, or 64 MB of them, until the next day ends.

    Each request id points at the reply that its outcome was sent in, which all the commands of
    that message share.
    """

    def __init__(self) -> None:
        self.replies: list[Reply] = []
        self.older_replies: list[Reply] = []
        self._bytes = 0
        self._recent: dict[str, Reply] = dict_keeping_hashes()
        self._older: dict[str, Reply] = {}

    def find(self, request_id: str) -> Reply | None:
        """Returns the reply that answered a request, or None if it is new."""
        reply = self._recent.get(request_id)
        return self._older.get(request_id) if reply is None else reply

    def remember(self, reply: Reply, request_ids: list[str]) -> None:
        """Keeps a reply under the id of each request that it answers."""
        count = max(len(self._recent), len(self.replies))
        if count >= REMEMBERED or self._bytes >= REMEMBERED_BYTES:
            self.age()
        self._bytes += len(reply.outcomes)
        self.replies.append(reply)
        for request_id in request_ids:
            if request_id:
                self._recent[request_id] = reply

    def remember_stored(self, reply: Reply) -> None:
        """Keeps a reply from a record or snapshot, reading its ids from it."""
        outcomes = Outcomes.FromString(reply.outcomes).outcomes
        self.remember(reply, [outcome.request_id for outcome in outcomes])

    def age(self) -> None:
        """Forgets the older outcomes, and makes the recent ones the older."""
        self._older = self._recent
        self.older_replies = self.replies
        self._recent = dict_keeping_hashes()
        self.replies = []
        self._bytes = 0


def is_repeat(command: Command, fingerprint: bytes) -> bool:
    """Whether a command is the one that had this fingerprint."""
    return fingerprint == crc32(command.SerializeToString()).to_bytes(FINGERPRINT_BYTES, "little")


def fingerprints(commands: bytes) -> bytes:
    """Returns the checksum of each command in a serialized Commands, joined."""
    checksums: list[int] = []
    at = 0
    while has_item(commands, at):
        end = item_end(commands, at)
        checksums.append(crc32(commands[body_start(commands, at) : end]))
        at = end
    return pack(f"<{len(checksums)}I", *checksums)
