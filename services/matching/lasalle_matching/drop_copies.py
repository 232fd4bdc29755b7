"""Measures how long each port's drop ports have been gone (Rule 513A(m)(iv))."""

from collections.abc import Callable, Container

from lasalle_matching.engine.model.participants import MILLISECOND
from lasalle_matching.engine.shard import Shard
from lasalle_rulebook.times import SECOND

DEFAULT_TIMEOUT_MS = 30_000


class DropCopies:
    """`connected` holds the ports that have a report stream open. The time is real time."""

    def __init__(self, shard: Shard, connected: Container[str], now: Callable[[], int]) -> None:
        self._shard = shard
        self._connected = connected
        self._now = now
        self._gone_since: dict[str, int] = {}
        self._next_due: int | None = None

    def review(self) -> None:
        """Locks out each port whose drop ports have been gone too long, and lets others back."""
        watching = self._shard.state.participants.watching_drops
        earlier, self._gone_since, self._next_due = self._gone_since, {}, None
        for port_id in sorted(watching):
            port = watching[port_id]
            if any(drop in self._connected for drop in port.settings.drop_ports):
                self._shard.set_drop_copies(port, False)
                continue
            since = self._gone_since[port_id] = earlier.get(port_id, self._now())
            due = since + (port.settings.drop_timeout_ms or DEFAULT_TIMEOUT_MS) * MILLISECOND
            if due <= self._now():
                self._shard.set_drop_copies(port, True)
            else:
                self._next_due = min(due, self._next_due or due)

    def seconds_until_due(self) -> float | None:
        """Returns how long until a timeout ends, or None if none is running."""
        return None if self._next_due is None else max(self._next_due - self._now(), 0) / SECOND
