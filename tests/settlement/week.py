"""Seeded random trading through a whole exchange, over the expiries of VX, VXM and MGTN."""

import random
from contextlib import suppress
from decimal import Decimal

from lasalle import Account, Attribution, Exemption, NewOrder, Person, Rejected
from lasalle.verify import verify
from lasalle_runtime.names import SETTLEMENT
from tests.support.exchanges import block, exchange_at

DAYS = ["2026-11-17", "2026-11-18", "2026-11-19", "2026-11-20"]
TIMES = ["07:30", "14:59:10", "14:59:40", "15:30"]
FIRMS = "ABC"
SERVICES = ["session", "matching", "risk", "settlement", "redis"]
# Each symbol's usual price and its tick.
MARKETS = {
    symbol: (Decimal(price), Decimal(tick))
    for symbol, price, tick in [
        ("VX/X6", "18.00", "0.05"),
        ("VX/Z6", "19.00", "0.05"),
        ("VX/F7", "20.00", "0.05"),
        ("VXM/X6", "18.00", "0.01"),
        ("VXT/Z6", "0.00", "0.01"),
        ("VX/Z6:1:S - VX/F7:1:B", "1.00", "0.05"),
        ("IBHY/Z6", "181.00", "0.01"),
        ("FBT/Z6", "81000", "1"),
        ("MGTN/X6", "530.00", "0.01"),
    ]
}
BLOCKS = {"VX/X6": 12_000, "VX/Z6": 200, "VXT/Z6": 200, "FBT/Z6": 25, "MGTN/X6": 100}
# The contract in which the Trade Desk adjusts each incoming order's first trade.
ADJUSTED = "VX/F7"
# The first comes a day late, so that its contract is pending overnight.
FINALS = {"2026-11-19": ("VX/X6", "18.3449"), "2026-11-20": ("MGTN/X6", "531.005")}


class Week:
    def __init__(self, stack, exchange, seed, crash_chance):
        self.stack, self.exchange = stack, exchange
        self.chance, self.mishaps = random.Random(seed), random.Random(-seed - 1)
        self.crash_chance = crash_chance
        self.firms = []
        self.seen = []
        self.crashed = []
        self.busts = 0

    async def play(self):
        desk = self.exchange.desk
        self.firms = [await self.exchange.firm(name) for name in FIRMS]
        limit = Exemption("FBT", 30)
        accounts = [Account("A", "fund"), Account("B", "fund")]
        await desk.set_person(Person("FUND", accounts, [limit], alert_only=True))
        await desk.load_prior_prices({name: price for name, (price, _) in MARKETS.items() if price})
        for day in DAYS:
            for time in TIMES:
                await self.exchange.clock.advance_to(f"{day} {time}")
                for step in (self.orders, self.block, self.orders):
                    await self.perhaps_crash()
                    await step()
                self.seen.append((await self.exchange.positions(), await self.exchange.alerts()))
            if day in FINALS:
                await desk.set_final_value(*FINALS[day])
            if self.chance.random() < 0.5:
                await desk.set_daily_price("VX/Z6", self.price("VX/Z6"))
            self.seen.append((await desk.large_traders(), await self.exchange.alerts()))
            await self.perhaps_crash()
        await self.exchange.clock.advance_to(f"{DAYS[-1]} 16:30")

    def price(self, symbol):
        usual, tick = MARKETS[symbol]
        return usual + tick * self.chance.randint(-2, 2)

    async def orders(self):
        orders = [
            NewOrder(
                symbol,
                self.chance.choice(["buy", "sell"]),
                self.chance.randint(1, 80),
                self.price(symbol),
                attribution=Attribution(account=self.chance.choice(["own", "fund"])),
            )
            for symbol in self.chance.choices(list(MARKETS), k=25)
        ]
        outcomes = await self.chance.choice(self.firms).place_many(orders)
        for order, outcome in zip(orders, outcomes, strict=True):
            if order.symbol == ADJUSTED and not isinstance(outcome, Rejected) and outcome.fills:
                trade_id, _, price = outcome.fills[0]
                await self.exchange.desk.adjust(trade_id, price * 2, price + MARKETS[ADJUSTED][1])

    async def block(self):
        """One that is far from the market is busted."""
        symbol = self.chance.choice(list(BLOCKS))
        buyer, seller = self.chance.sample(self.firms, 2)
        price, busted = self.price(symbol), self.chance.random() < 0.3
        # An expired contract, or TAS after the settlement time, is refused.
        with suppress(Rejected):
            trade_id = await block(buyer, seller, symbol, BLOCKS[symbol], price, account="fund")
            await self.perhaps_crash()
            if busted:
                self.busts += len(await self.exchange.desk.bust(trade_id, price * 2))

    async def perhaps_crash(self):
        if self.mishaps.random() < self.crash_chance:
            self.crashed.append(SERVICES[len(self.crashed) % len(SERVICES)])
            await self.stack.crash(self.crashed[-1])


async def played(seed, crash_chance=0, **options):
    """The week, with every figure that it gave."""
    async with exchange_at(f"{DAYS[0]} 07:00", seed=seed, **options) as (stack, exchange):
        week = Week(stack, exchange, seed, crash_chance)
        await week.play()
        backend = stack.backend
        finding = await verify(backend.log, SETTLEMENT, lambda *_: None, backend.snapshots)
        assert finding.fault is None
        return week, {
            "along the way": week.seen,
            "statements": [await exchange.statement(day) for day in DAYS],
            "summaries": [await exchange.daily_summary(day) for day in DAYS],
            "trades": [await exchange.trades(day) for day in DAYS],
            "positions": await exchange.positions(),
        }
