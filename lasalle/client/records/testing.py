"""What a test asks about the system that it tests."""

from dataclasses import dataclass
from datetime import datetime

from lasalle.client.records.orders import Rejection


@dataclass(frozen=True)
class Refusal:
    """An order command that was refused, or one quote of a bulk message."""

    time: datetime
    firm: str
    port: str
    reason: str
    rule: str
    message: str
    # The kind of command, such as "new_order".
    command: str
    symbol: str
    # What was sent, such as "buy 5 VX/U6 at 17.90".
    sent: str
    request_id: str
    client_order_id: str
    # No rule was broken: the Trade Desk asked for it with `refuse_next`.
    forced: bool

    def __str__(self) -> str:
        why = Rejection(self.reason, self.rule, self.message)
        return f"{self.time:%a %Y-%m-%d %H:%M:%S}  {self.port}  {self.sent}, {why}"


@dataclass(frozen=True)
class FirmActivity:
    """What a firm has open and has sent. The Trade Desk's firm is empty."""

    firm: str
    streams: int
    # Those of its streams that are not Trade streams.
    feeds: int
    commands: int
    queries: int
    # It is owed the reply to a command, or a message of a stream.
    busy: bool
    idle_seconds: float
    # Its sessions that the daily restart has logged out, and that still have time to log in again.
    returning: int = 0
