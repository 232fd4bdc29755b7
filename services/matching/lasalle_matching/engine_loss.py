"""Measures how long a shard was away from its ports (Rule 513A(m)(iii))."""

from lasalle_matching.engine.shard import Shard
from lasalle_rulebook.times import MINUTE, SECOND

LONG_LOSS = 5 * MINUTE
# A loss is counted from the last record, so it may be overstated by this much.
MARK_EVERY = 10 * SECOND


class EngineLoss:
    """The time from a shard's last record to its next writer's first work, in exchange time."""

    def __init__(self, shard: Shard) -> None:
        self._shard = shard
        self._since: int | None = None
        self._long = False
        self._marked_at = 0

    def begin(self) -> None:
        """Starts a loss at the time of the recovered state, before anything more can trade."""
        if self._shard.state.participants.watching_engine and self._shard.state.day_number:
            self._since = self._shard.state.time
            self._shard.lose_ports(False)

    def run_until(self, time: int) -> None:
        """Cancels everything at the fifth minute of a loss, if that comes by this time."""
        if self._since is None or self._long or time < self._since + LONG_LOSS:
            return
        if self._shard.advance(self._since + LONG_LOSS):
            self._long = True
            self._shard.lose_ports(True)

    def end(self) -> None:
        """Ends the loss. It now reaches the products that were suspended when it began."""
        if self._since is not None:
            self._since = None
            self._shard.lose_ports(self._long)

    def keep_time(self) -> None:
        """Has a quiet shard record its time, so that idleness is never taken for a loss."""
        state = self._shard.state
        if not state.participants.watching_engine or not self._marked_at:
            self._marked_at = state.time
        elif state.time >= self._marked_at + MARK_EVERY:
            self._marked_at = state.time
            self._shard.mark_time()
