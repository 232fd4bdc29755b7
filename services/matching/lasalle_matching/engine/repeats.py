"""A port's recent outcomes, so that a command sent again gets its first one."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.tables import text_table
from lasalle_proto.v1.matching_pb2 import Outcomes

REMEMBERED: Final = 100_000
REMEMBERED_BYTES: Final = 64_000_000


class Repeats:
    """Holds at least the last 100,000 outcomes, or 64 MB of them, until the next day ends.

    Each request id points at the serialized message that its outcome was sent in, which all the
    commands of that message share.
    """

    def __init__(self) -> None:
        self.messages: list[bytes] = []
        self.older_messages: list[bytes] = []
        self._bytes = 0
        self._recent: dict[str, bytes] = text_table()
        self._older: dict[str, bytes] = {}

    def find(self, request_id: str) -> bytes | None:
        message = self._recent.get(request_id)
        return self._older.get(request_id) if message is None else message

    def remember(self, message: bytes, request_ids: list[str]) -> None:
        count = max(len(self._recent), len(self.messages))
        if count >= REMEMBERED or self._bytes >= REMEMBERED_BYTES:
            self.age()
        self._bytes += len(message)
        self.messages.append(message)
        for request_id in request_ids:
            if request_id:
                self._recent[request_id] = message

    def recall(self, message: bytes) -> None:
        self.remember(message, [one.request_id for one in Outcomes.FromString(message).outcomes])

    def age(self) -> None:
        self._older = self._recent
        self.older_messages = self.messages
        self._recent = text_table()
        self.messages = []
        self._bytes = 0
