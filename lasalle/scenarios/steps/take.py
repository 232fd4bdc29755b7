"""A trade with the system's resting order, whose price and place the scenario cannot know."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Annotated

from pydantic import Field

from lasalle.client.feeds import read_snapshot
from lasalle.client.records import Side
from lasalle.client.records.market import BookOrder
from lasalle.client.records.orders import NewOrder, Outcome
from lasalle.scenarios.fields import Count, Text
from lasalle.scenarios.names import Mention
from lasalle.scenarios.results import NothingToActOn
from lasalle.scenarios.stage import Stage
from lasalle.scenarios.steps.orders import FirmAction
from lasalle.scenarios.system.presence import System

# How long the system has to rest an order.
WAIT_SECONDS = 3
MAX_SWEEPS = 50
MAX_ORDER_SIZE = 25_000


class Take(FirmAction):
    id: Text = ""
    # By default the system's.
    symbol: Text = ""
    # What the taker does. By default whichever meets the system's order sooner.
    side: Side | None = None
    qty: Annotated[Count, Field(ge=1)] = 1

    async def play(self, stage: Stage) -> None:
        assert stage.pace.system
        await stage.pace.retry(partial(self._take, stage, stage.pace.system), WAIT_SECONDS)

    async def _take(self, stage: Stage, system: System) -> None:
        """Clears what is ahead one price at a time, so that no price check stands in the way."""
        symbol, swept = self.symbol or system.symbol, False
        try:
            for _ in range(MAX_SWEEPS):
                if not (queue := await self._queue(stage, system, symbol)):
                    break
                first, swept = queue[0], True
                ahead = sum(one.quantity for one in queue[:-1] if one.price == first.price)
                outcome = await self._hit(stage, first, ahead or min(self.qty, first.quantity))
                # The system may have moved its order meanwhile, in either direction.
                if await self._keep_trade(stage, system, outcome):
                    return
        finally:
            if swept:
                await stage.pace.step_market()
        wanted = {"buy": "offer", "sell": "bid", None: "order"}[self.side]
        raise NothingToActOn(
            f"a resting {wanted} of {system.firm} in {symbol}",
            f"no {wanted} of {system.firm} rested in {symbol} for long enough to trade with",
        )

    async def _queue(self, stage: Stage, system: System, symbol: str) -> list[BookOrder]:
        """Returns the orders up to and including the system's first, in the order of priority."""
        own = {order.order_id for order in await stage.exchange.orders(firm=system.firm)}
        async with stage.exchange.market_data(symbol=symbol, view="orders") as feed:
            parts = await read_snapshot(feed)
        queues = []
        for side in {"buy", "sell"} - {self.side}:
            queue = [order for part in parts for order in part.orders if order.side == side]
            queue.sort(key=lambda order: order.price, reverse=side == "buy")
            places = (place for place, order in enumerate(queue) if order.order_id in own)
            if (place := next(places, None)) is not None:
                queues.append(queue[: place + 1])
        return min(queues, key=lambda queue: (len(queue), queue[0].side), default=[])

    async def _hit(self, stage: Stage, resting: BookOrder, quantity: int) -> Outcome:
        side: Side = "sell" if resting.side == "buy" else "buy"
        size = min(quantity, MAX_ORDER_SIZE)
        order = NewOrder(resting.symbol, side, size, resting.price, time_in_force="ioc")
        return await (await stage.port(self.firm, self.port)).place(order)

    async def _keep_trade(self, stage: Stage, system: System, outcome: Outcome) -> bool:
        """Gives the id to the order and its trade with the system, and says if it had one."""
        theirs = {trade.trade_id for trade in await stage.exchange.trades(firm=system.firm)}
        shared = [fill.trade_id for fill in outcome.fills if fill.trade_id in theirs]
        if shared:
            stage.keep(
                replace(self.ticket(self.id), order_id=outcome.order_id, trade_id=shared[-1])
            )
        return bool(shared)

    def tell(self, stage: Stage) -> str:
        return f"{self.firm} trades with the system's resting order"

    def defines(self) -> Iterable[str]:
        return [self.id]

    def mentions(self) -> Iterable[Mention]:
        return self.sending()
