"""A snapshot as it is stored: a checksum, then a Snapshot message, in pieces of any size.

Nothing here joins the pieces, so a large snapshot is never in memory twice.
"""

import hashlib
from collections import deque
from dataclasses import dataclass

from lasalle_proto.v1.snapshot_pb2 import Snapshot
from lasalle_runtime.turns import pause

# The latest that this release reads. In format 2, a shard's slices hold its recent outcomes.
FORMAT_VERSION = 2
DIGEST_BYTES = 32
HASHED_AT_ONCE = 1 << 20
# Protobuf's wire types, and the sizes of those that have a fixed one.
VARINT, DELIMITED = 0, 2
FIXED_BYTES = {1: 8, 5: 4}


@dataclass
class Unsealed:
    """A Snapshot, with its two large fields apart from the rest."""

    header: Snapshot
    state: list[bytes]
    # Serialized Answers, oldest first.
    answers: list[bytes]


def seal(pieces: list[bytes]) -> list[bytes]:
    """Returns the pieces of a Snapshot with their checksum in front."""
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return [digest.digest(), *pieces]


def unseal(pieces: list[bytes]) -> Unsealed:
    """Reads a sealed snapshot, and empties the list as it goes.

    Raises ValueError unless the snapshot is whole, and of a format that this release knows.
    """
    stream = _Stream(pieces)
    if not stream.has_checksum():
        raise ValueError("its checksum is wrong")
    unsealed = Unsealed(Snapshot(), [], [])
    large = {
        Snapshot.STATE_FIELD_NUMBER: unsealed.state,
        Snapshot.ANSWERS_FIELD_NUMBER: unsealed.answers,
    }
    while not stream.at_end:
        number, start, value = stream.field()
        if number in large:
            large[number].append(value)
        else:
            unsealed.header.MergeFromString(start + value)
        pause()
    if unsealed.header.format_version > FORMAT_VERSION:
        raise ValueError("a later release wrote it")
    return unsealed


class _Stream:
    """Reads protobuf's fields from pieces, and lets go of each piece that it has passed."""

    def __init__(self, pieces: list[bytes]) -> None:
        self._views = deque(memoryview(piece) for piece in pieces if piece)
        pieces.clear()

    @property
    def at_end(self) -> bool:
        return not self._views

    def has_checksum(self) -> bool:
        """Takes the checksum off the front, and returns whether it is that of the rest."""
        if sum(map(len, self._views)) < DIGEST_BYTES:
            return False
        stated, digest = self._take(DIGEST_BYTES), hashlib.sha256()
        for view in self._views:
            for start in range(0, len(view), HASHED_AT_ONCE):
                digest.update(view[start : start + HASHED_AT_ONCE])
                pause()
        return digest.digest() == stated

    def field(self) -> tuple[int, bytes, bytes]:
        """Returns the next field's number, the bytes of its tag and any length, and its value."""
        tag, start = self._varint()
        number, wire_type = divmod(tag, 8)
        if wire_type == VARINT:
            return number, start, self._varint()[1]
        if wire_type == DELIMITED:
            length, encoded = self._varint()
            return number, start + encoded, self._take(length)
        if wire_type in FIXED_BYTES:
            return number, start, self._take(FIXED_BYTES[wire_type])
        raise ValueError("it is not a Snapshot")

    def _varint(self) -> tuple[int, bytes]:
        """Returns the next number in base 128, and its bytes."""
        encoded = self._take(1)
        while encoded[-1] >= 0x80:
            encoded += self._take(1)
        return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(encoded)), encoded

    def _take(self, count: int) -> bytes:
        parts = []
        while count:
            if not self._views:
                raise ValueError("it ends in the middle of a field")
            view = self._views.popleft()
            parts.append(view[:count])
            if len(view) > count:
                self._views.appendleft(view[count:])
            count -= len(parts[-1])
        return b"".join(parts)
