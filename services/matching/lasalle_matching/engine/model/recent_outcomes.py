"""A port's recent outcomes, so that a command sent again gets its first one."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.model.large_dicts import dict_keeping_hashes
from lasalle_proto.v1.matching_pb2 import Outcomes

REMEMBERED: Final = 100_000
REMEMBERED_BYTES: Final = 64_000_000


class RecentOutcomes:
    """Holds at least the last 100,000 outcomes, or 64 MB of them, until the next day ends.

    Each request id points at the serialized message that its outcome was sent in, which all the
    commands of that message share.
    """

    def __init__(self) -> None:
        self.messages: list[bytes] = []
        self.older_messages: list[bytes] = []
        self._bytes = 0
        self._recent: dict[str, bytes] = dict_keeping_hashes()
        self._older: dict[str, bytes] = {}

    def find(self, request_id: str) -> bytes | None:
        """Returns the serialized Outcomes that answered a request, or None if it is new."""
        message = self._recent.get(request_id)
        return self._older.get(request_id) if message is None else message

    def remember(self, message: bytes, request_ids: list[str]) -> None:
        """Keeps a serialized Outcomes under the id of each request that it answers."""
        count = max(len(self._recent), len(self.messages))
        if count >= REMEMBERED or self._bytes >= REMEMBERED_BYTES:
            self.age()
        self._bytes += len(message)
        self.messages.append(message)
        for request_id in request_ids:
            if request_id:
                self._recent[request_id] = message

    def remember_stored(self, message: bytes) -> None:
        """Keeps a serialized Outcomes from a record or snapshot, reading its ids from it."""
        self.remember(message, [one.request_id for one in Outcomes.FromString(message).outcomes])

    def age(self) -> None:
        """Forgets the older outcomes, and makes the recent ones the older."""
        self._older = self._recent
        self.older_messages = self.messages
        self._recent = dict_keeping_hashes()
        self.messages = []
        self._bytes = 0
