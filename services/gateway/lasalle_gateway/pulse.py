"""Counts how long each side of a connection has been silent."""

# Silence is counted in looks, so that the gateway's own busy time is never taken for the client's.
LOOK_SECONDS = 0.1
HEARTBEAT_LOOKS = 10


class Pulse:
    """The shell calls `look` after each LOOK_SECONDS of real time."""

    def __init__(self, silence_seconds: float = 0) -> None:
        self._silence_looks = round(silence_seconds / LOOK_SECONDS)
        self._since_sent = 0
        self._since_heard = 0

    @property
    def is_heartbeat_due(self) -> bool:
        return self._since_sent > HEARTBEAT_LOOKS

    @property
    def is_client_silent(self) -> bool:
        return self._since_heard > self._silence_looks

    def look(self, *, listening: bool = True) -> None:
        """Counts one look. A client that is not being listened to is not silent."""
        self._since_sent += 1
        self._since_heard = self._since_heard + 1 if listening else 0

    def note_sent(self) -> None:
        self._since_sent = 0

    def note_heard(self) -> None:
        self._since_heard = 0
