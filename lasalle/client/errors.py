"""What a call to the exchange can raise."""

from collections.abc import Iterator
from contextlib import contextmanager

from lasalle.client.records.orders import Rejection


class ExchangeError(Exception):
    """A call did not succeed."""


class Rejected(ExchangeError):
    """The exchange refused. `reason` is a stable code, and `rule` names the CFE rule, if any."""

    def __init__(
        self, reason: str, rule: str, message: str, canceled_order_id: int | None = None
    ) -> None:
        super().__init__(reason, rule, message, canceled_order_id)
        self.reason = reason
        self.rule = rule
        self.message = message
        # Some refusals, such as that of a replace past a net limit, cancel the order too.
        self.canceled_order_id = canceled_order_id

    def __str__(self) -> str:
        return str(Rejection(self.reason, self.rule, self.message))


class Unavailable(ExchangeError):
    """The exchange did not answer in time. A command may or may not have taken effect."""


@contextmanager
def ignoring(*reasons: str) -> Iterator[None]:
    """Ends the block quietly if the exchange refuses for one of those reasons."""
    try:
        yield
    except Rejected as refusal:
        if refusal.reason not in reasons:
            raise
