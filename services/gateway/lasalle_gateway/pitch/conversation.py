"""One connection to a Gap Request Proxy or a Spin Server, and the rules of their requests."""

from collections.abc import Sequence
from typing import Any

from lasalle_gateway.layouts import Values
from lasalle_gateway.pitch.channel import HISTORY, Run
from lasalle_gateway.pitch.codec import FRAME_HEADER, MESSAGE_HEADER, MESSAGES, frame
from lasalle_gateway.pitch.images import Image
from lasalle_gateway.pulse import Pulse

# A client owes a heartbeat every five seconds, and may miss two.
SILENCE_SECONDS = 10
HEARTBEAT = frame(0, 0, [])
LARGEST_FRAME = 1500
MOST_PER_REQUEST = 100
# The status of a request past each limit, by the seconds that the limit is for.
GAP_LIMITS = {86_400: ("D", 100_000), 60: ("M", 1_500), 1: ("S", 320)}
IMAGES_KEPT = 10
_LOGIN = MESSAGES["Login"]
_read_frame_header = FRAME_HEADER.reader("Length", "Count")


def reply(name: str, **values: Any) -> bytes:
    """Returns a frame with one message."""
    return frame(0, 0, [MESSAGES[name].encode(**values)])


class Conversation:
    """Reads a client's frames. It takes a login, then requests of one kind, and skips the rest."""

    def __init__(self, request_name: str) -> None:
        self.login: Values | None = None
        self.is_broken = False
        self.pulse = Pulse(SILENCE_SECONDS)
        self._request = MESSAGES[request_name]
        self._unread = b""

    def hear(self, data: bytes) -> list[Values]:
        """Returns the requests that are now whole, up to a frame that is broken."""
        requests: list[Values] = []
        unread, at = self._unread + data, 0
        while not self.is_broken and len(unread) - at >= FRAME_HEADER.size:
            length, count = _read_frame_header(unread[at : at + FRAME_HEADER.size])
            self.is_broken = not FRAME_HEADER.size <= length <= LARGEST_FRAME
            if self.is_broken or len(unread) - at < length:
                break
            self._read_frame(unread[at + FRAME_HEADER.size : at + length], count, requests)
            self.pulse.note_heard()
            at += length
        self._unread = unread[at:]
        return requests

    def _read_frame(self, body: bytes, count: int, requests: list[Values]) -> None:
        for _ in range(count):
            if len(body) < MESSAGE_HEADER.size or not MESSAGE_HEADER.size <= body[0] <= len(body):
                self.is_broken = True
                return
            message, body = body[: body[0]], body[body[0] :]
            wanted = self._request if self.login else _LOGIN
            if message[1] == wanted.type and len(message) >= wanted.size:
                if self.login:
                    requests.append(wanted.decode(message))
                else:
                    self.login = wanted.decode(message)
            elif message[1] == wanted.type or not self.login:
                self.is_broken = True
                return
        self.is_broken = bool(body)


class GapAllowance:
    """How many requests one login has had accepted in this second, minute and day of real time."""

    def __init__(self) -> None:
        self._counts = dict.fromkeys(GAP_LIMITS, (0, 0))

    def take(self, second: int) -> str:
        """Counts a request and returns "A", or returns the status of the limit that it passes."""
        used = {}
        for span, (status, most) in GAP_LIMITS.items():
            period, count = self._counts[span]
            used[span] = (second // span, count + 1 if period == second // span else 1)
            if used[span][1] > most:
                return status
        self._counts = used
        return "A"


def gap_status(history: Run | None, sequence: int, count: int) -> str:
    """Returns a GapResponse's status, before any limit. An unknown unit has no history."""
    if history is None:
        return "I"
    if not 0 < count <= MOST_PER_REQUEST:
        return "C"
    if not history.end:
        return "U"
    oldest = max(history.first, history.next_sequence - HISTORY)
    return "A" if oldest <= sequence <= history.next_sequence - count else "O"


def image_for(images: Sequence[Image], sequence: int) -> Image | None:
    """Returns the image of a number, or else of the next higher one. They are oldest first."""
    return next((image for image in images if image.sequence >= sequence), None)
