"""The system as the exchange sees it: its first order, its calls, and whether it still runs."""

from collections.abc import Sequence
from dataclasses import dataclass

from lasalle.client.exchange import AsyncExchange
from lasalle.scenarios.results import Mismatch
from lasalle.scenarios.system import FIRST_ORDER_SECONDS
from lasalle.scenarios.system.process import Process


@dataclass(frozen=True)
class Launch:
    """How to start the system. With no command, it is running already."""

    command: Sequence[str] = ()
    first_order_seconds: float = FIRST_ORDER_SECONDS


@dataclass(frozen=True)
class Pulse:
    # Commands and queries together. A service that is restarted counts from 0 again.
    calls: int = 0
    commands: int = 0
    streams: int = 0
    feeds: int = 0
    busy: bool = False
    idle_seconds: float = float("inf")

    @property
    def queries(self) -> int:
        return self.calls - self.commands


@dataclass(frozen=True)
class Habits:
    """What a system did before a fault, and so should do again after it."""

    calls_steadily: bool
    keeps_streams: bool


class System:
    def __init__(
        self, exchange: AsyncExchange, firm: str, symbol: str, *, has_sessions: bool = False
    ) -> None:
        self.firm = firm
        self.symbol = symbol
        # Whether it may trade through the gateway.
        self.has_sessions = has_sessions
        self.process: Process | None = None
        self.habits = Habits(calls_steadily=False, keeps_streams=False)
        self._exchange = exchange
        self._earlier_orders: set[int] = set()

    async def pulse(self) -> Pulse:
        for one in await self._exchange.activity():
            if one.firm == self.firm:
                calls = one.commands + one.queries
                streams = one.streams, one.feeds
                return Pulse(calls, one.commands, *streams, one.busy, one.idle_seconds)
        return Pulse()

    async def pass_over_earlier_orders(self) -> None:
        self._earlier_orders = await self._order_ids()

    async def has_sent_an_order(self) -> bool:
        """Whether an order or a quote of its firm has been accepted, even one that has ended."""
        return bool(await self._order_ids() - self._earlier_orders)

    async def _order_ids(self) -> set[int]:
        orders = await self._exchange.orders(include_ended=True, firm=self.firm)
        return {order.order_id for order in orders}

    @property
    def ending(self) -> str:
        return self.process.ending if self.process else ""

    @property
    def has_run(self) -> bool:
        """Whether its command was started, and has ended by itself."""
        return self.process is not None and self.process.status is not None

    def check_running(self, *, may_finish: bool) -> None:
        """Raises Mismatch if its command has ended, unless with status 0 and it `may_finish`."""
        if self.process and self.ending and not (may_finish and self.process.status == 0):
            raise Mismatch("the system to keep running", f"the command {self.ending}")
