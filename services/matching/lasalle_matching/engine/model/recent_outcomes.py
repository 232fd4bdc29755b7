"""A port's recent outcomes, so that a command sent again gets its first one."""

from __future__ import annotations

from struct import pack
from typing import Final
from zlib import crc32

from mypy_extensions import mypyc_attr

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

    def by_request_id(self) -> dict[str, tuple[Outcome, bytes]]:
        """Returns each outcome with its command's fingerprint."""
        found: dict[str, tuple[Outcome, bytes]] = {}
        start = 0
        for outcome in Outcomes.FromString(self.outcomes).outcomes:
            end = start + FINGERPRINT_BYTES
            found[outcome.request_id] = (outcome, self.fingerprints[start:end])
            start = end
        return found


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
    """Returns the checksum of each command in a serialized Commands, joined.

    The commands are cut out of the message, which costs far less than serializing each again.
    """
    checksums: list[int] = []
    at = 0
    # Protobuf writes the commands first, each as the tag 0x0A, a length in base 128, and its bytes.
    while at < len(commands) and commands[at] == 0x0A:
        length = 0
        shift = 0
        more = True
        while more:
            at += 1
            length |= (commands[at] & 0x7F) << shift
            shift += 7
            more = commands[at] >= 0x80
        checksums.append(crc32(commands[at + 1 : at + 1 + length]))
        at += 1 + length
    return pack(f"<{len(checksums)}I", *checksums)
