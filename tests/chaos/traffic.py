"""Firms that trade in every shard without pause, and note what they were told and when."""

import asyncio
import itertools
import time
from collections import defaultdict
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import lasalle
from lasalle_rulebook.units import unit_of
from lasalle_runtime.event_loop import Signal, race
from tests.chaos.boe_lane import BoeLane
from tests.chaos.checker import Told
from tests.chaos.liveness import Flow, Stuck

# A contract of each shard in turn, with a price and a step.
CONTRACTS = (
    ("VX/Z6", Decimal(18), Decimal("0.05")),
    ("IBHY/Z6", Decimal(180), Decimal("0.05")),
    ("FBT/Z6", Decimal(90_000), Decimal(5)),
    ("MGTN/Z6", Decimal(500), Decimal("0.1")),
)
# The brokers and services share the processors with the clients, so the load is light.
LONGEST_PAUSE_SECONDS = 1.5


class Lane(NamedTuple):
    firm: str
    # The name of the front or gateway that the firm goes through, if any.
    front: str
    shard: int

    def __str__(self):
        return f"shard {self.shard} for {self.firm}" + (self.front and f" at {self.front}")


class Traffic:
    def __init__(self, chance):
        self.told = Told()
        self.flow = Flow()
        self.traders = {}
        # While the clock passes through a night, a refusal is all that a shard can give.
        self.overnight = False
        self._chance = chance
        self._hurry = defaultdict(Signal)
        self._stopping = False
        self._stopped = asyncio.Queue()

    def add(self, firm, trader, front=""):
        self.traders |= {Lane(firm, front, shard): trader for shard in range(len(CONTRACTS))}

    async def add_boe(self, firm, trader, gateway, today):
        """Gives a firm a session at the gateway for each shard. `today` is as BoeLane has it."""
        for shard, (symbol, _, _) in enumerate(CONTRACTS):
            root = symbol.partition("/")[0]
            listed = await trader.calendar.contracts(root)
            (expiry,) = (one.final_settlement_date for one in listed if one.symbol == symbol)
            session = await trader.boe_session(unit_of(root))
            lane = BoeLane(session, (root, expiry), self.told, self._chance, today)
            self.traders[Lane(firm, gateway, shard)] = lane

    async def run(self):
        """Trades until cancelled. Raises Stuck if a command gets no outcome."""
        sessions = [one.run() for one in self.traders.values() if isinstance(one, BoeLane)]
        await race(*sessions, *map(self._trade, self.traders))

    async def stop(self):
        """Sends no more, and waits until every command has its outcome."""
        self._stopping = True
        self.hurry()
        for _ in self.traders:
            await self._stopped.get()

    def hurry(self, lanes=None):
        """Has the lanes that are pausing send at once."""
        for lane in lanes or self.traders:
            self._hurry[lane].notify()

    async def flows(self, lanes=None):
        """Waits until each lane has confirmed an order that was sent after this call."""
        since = time.monotonic()
        while silent := self.flow.silent(lanes or self.traders, since):
            self.hurry(silent)
            await asyncio.sleep(0.1)

    async def _trade(self, lane):
        trader, chance, resting = self.traders[lane], self._chance, []
        prefix = f"{lane.firm}-{lane.shard}"
        names = (f"{prefix}-{number}" for number in itertools.count())
        try:
            while not self._stopping:
                orders = [self._order(lane, next(names)) for _ in range(chance.randint(1, 2))]
                cancels = [self._cancel(trader, resting.pop())] if resting else []
                resting += filter(None, await asyncio.gather(*orders, *cancels))
                with suppress(TimeoutError):
                    async with asyncio.timeout(chance.uniform(0, LONGEST_PAUSE_SECONDS)):
                        await self._hurry[lane].wait()
        except lasalle.ExchangeError as error:
            raise Stuck(f"stuck: a command in {lane} got no outcome: {error}") from None
        self._stopped.put_nowait(lane)
        await asyncio.Future()

    async def _order(self, lane, name):
        trader, chance = self.traders[lane], self._chance
        symbol, middle, step = CONTRACTS[lane.shard]
        price = middle + step * chance.randint(-3, 3)
        if isinstance(trader, BoeLane):
            return await self._boe_order(lane, name, price)
        send, sent = chance.choice([trader.buy, trader.sell]), time.monotonic()
        try:
            outcome = await send(symbol, chance.randint(1, 9), price, client_order_id=name)
        except lasalle.Rejected:
            self.told.refused.add(name)
            if self.overnight:
                self.flow.note(lane, sent, time.monotonic())
            return None
        assert outcome.order_id % 10 == lane.shard, f"{symbol} is not in shard {lane.shard}"
        self.told.order(name, outcome)
        self.flow.note(lane, sent, time.monotonic())
        return outcome.order_id

    async def _boe_order(self, lane, name, price):
        chance, sent = self._chance, time.monotonic()
        buys, quantity = chance.random() < 0.5, chance.randint(1, 9)
        accepted = await self.traders[lane].order(name, buys, quantity, price)
        if accepted or (accepted is False and self.overnight):
            self.flow.note(lane, sent, time.monotonic())
        return name if accepted else None

    async def _cancel(self, trader, order_id):
        if isinstance(trader, BoeLane):
            return trader.cancel(order_id)
        with suppress(lasalle.Rejected):
            self.told.cancels.add((await trader.cancel(order_id)).order_id)
