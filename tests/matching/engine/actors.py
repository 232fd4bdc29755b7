"""Seeded random trading of every kind, on one product with its TAS and spreads."""

import os
import random
from itertools import count
from pathlib import Path

from lasalle_proto.v1 import common_pb2 as common
from lasalle_proto.v1 import journal_pb2 as journal
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1 import risk_pb2 as risk
from lasalle_rulebook.prices import format_price
from lasalle_rulebook.symbols import spread_symbol
from lasalle_rulebook.times import MINUTE, SECOND
from tests.support.floor import DESK, Floor, new_order

SEEDS = range(int(os.environ.get("LASALLE_TEST_SEEDS", "2")))
# Each runs into a holiday or an expiry.
MARKETS = [
    ("2026-09-04 08:00", "VX", 200_000),
    ("2026-11-17 14:00", "VXM", 200_000),
    ("2026-11-25 09:00", "FBT", 800_000_000),
    ("2021-11-24 14:00", "IBHY", 1_500_000),
]
# Each starts in the queuing period before a day on which a contract expires.
NARROW_MARKETS = [
    ("2026-03-19 16:59:30", "MGTN", 4_000_000),
    ("2026-11-19 16:59:30", "FBT", 800_000_000),
    ("2026-11-17 16:59:30", "VXM", 200_000),
]
FIRMS = ("A", "B", "C", "A/second")
SHAPES = ((-1, 1), (-1, 1), (-1, 1), (-1, 2), (-2, 1), (1, 1), (1, -2, 1))


class Actors:
    notices = None
    senders = FIRMS

    def __init__(self, seed, start, product, middle):
        self.chance = random.Random(seed)
        self.floor = Floor(start, product=product, notices=self.notices)
        self.product = product
        self.middle = middle
        self._ids = count()
        self._actions = {
            self.outright: 30,
            self.spread: 14,
            self.special: 9,
            self.cancel: 6,
            self.replace: 8,
            self.quote: 10,
            self.tas: 3,
            self.cross: 1,
            self.block: 1,
            self.correct: 1,
            self.controls: 2,
            self.halt: 1,
            self.time: 3,
        }
        self._load_prices()
        self.floor.port("A", cancel_day_orders_at_segment_end=True, cancel_on_reject=True)
        self.floor.port("B", cancel_on_disconnect=risk.CANCEL_ON_DISCONNECT_DAY)
        self.floor.port("C", quote_prevention={"mode": common.PREVENTION_MODE_OLDEST})

    def act(self):
        self.chance.choices(list(self._actions), self._actions.values())[0]()

    def play(self, steps):
        """Takes the steps, and yields the records of each."""
        for _ in range(steps):
            known = len(self.floor.records)
            self.act()
            yield self.floor.records[known:]

    def outright(self):
        self._send(new_order=self._order(self._outright()))

    def special(self):
        outright = self._outright()
        details = self.chance.choice(
            [
                {"tif": "ioc"},
                {"tif": "ioc", "minimum_quantity": 2},
                {"tif": "fok"},
                {
                    "tif": "gtd",
                    "until": self.floor.state.time + self.chance.randint(1, 900) * MINUTE,
                },
                {"stop": self._price(outright)},
                {"stop": self._price(outright), "tif": "gtc"},
                {"market": True},
            ]
        )
        self._send(new_order=self._order(outright, aggressive=True, **details))

    def spread(self):
        shape = self.chance.choice(SHAPES)
        first = self.chance.randint(0, 3 - len(shape))
        legs = [one.symbol for one in self._outrights()[first : first + len(shape)]]
        symbol = spread_symbol(zip(legs, shape, strict=True))
        self.floor.send(DESK, spread_definition=api.SpreadDefinition(symbol=symbol))
        rules = self._outright().market.rules
        offset = self.chance.randint(-4 * rules.tick, 4 * rules.tick)
        limit = sum(shape) * self.middle + offset - offset % rules.spread_tick
        tif = self.chance.choice(["day", "day", "gtc", "ioc"])
        side = self.chance.choice(["buy", "sell"])
        order = new_order(side, symbol, self._size(), format_price(limit), tif=tif, **self._terms())
        self._send(new_order=order)

    def tas(self):
        legs = [one.symbol.replace("/", "T/") for one in self._outrights()[:2]]
        symbol = self.chance.choice([*legs, spread_symbol(zip(legs, (-1, 1), strict=True))])
        limit = format_price(self.chance.randint(-3, 3) * 100)
        side = self.chance.choice(["buy", "sell"])
        self._send(new_order=new_order(side, symbol, self._size(), limit))

    def cancel(self):
        if order := self._open_order():
            self.floor.send(order.terms.port.id, cancel=api.Cancel(order_id=order.id))

    def replace(self):
        if order := self._open_order():
            tick = order.instrument.tick
            request = api.Replace(
                order_id=order.id,
                new_client_order_id=self.chance.choice(["", self._id()]),
                quantity=self._size(),
                price=order.limit + self.chance.choice([0, 0, -2, 3]) * tick,
                stop_price=order.terms.stop_price + tick if order.waiting else None,
            )
            self.floor.send(order.terms.port.id, replace=request)

    def quote(self):
        message = api.BulkQuote(attribution={"account": self.chance.choice(["", "", "house"])})
        for outright in self._outrights():
            for side, away in ((api.SIDE_BUY, -1), (api.SIDE_SELL, 1)):
                message.quotes.add(
                    client_order_id=self.chance.choice(["", self._id()]),
                    symbol=outright.symbol,
                    side=side,
                    quantity=self.chance.randint(0, 9),
                    price=self.middle + away * self.chance.randint(0, 3) * outright.tick,
                    size_modifier=self.chance.random() < 0.1,
                )
        self._send(bulk_quote=message)

    def cross(self):
        outright = self._outright()
        limit = self._price(outright)
        exposed = new_order("buy", outright.symbol, 10, limit)
        contra = new_order("sell", outright.symbol, 10, limit, id=self._id())
        self._send(cross=api.Cross(exposed=exposed, contra=contra))

    def block(self):
        leg = {"symbol": self._outright().symbol, "quantity": 300, "price": self.middle}
        report = api.OffBookReport(side=api.SIDE_BUY, contra_firm="B", legs=[leg])
        reference = self._send(off_book_report=report).reference
        if self.chance.random() < 0.8:
            self.floor.send("B", off_book_acceptance=api.OffBookAcceptance(reference=reference))

    def correct(self):
        if self.floor.state.trades:
            trade = self.chance.choice(self.floor.state.trades)
            adjusted = self.chance.choice([None, trade.price + trade.instrument.tick])
            far = trade.price // 2
            request = api.Correction(trade_id=trade.id, market_price=far, adjusted_price=adjusted)
            self.floor.send(DESK, correction=request)

    def controls(self):
        floor, chance = self.floor, self.chance
        firm = chance.choice("ABC")
        outright = self._outright()
        band = chance.randint(1, 4) * outright.tick
        limits = {
            "symbol": outright.symbol,
            "lower": self.middle - band,
            "upper": self.middle + band,
        }
        person = risk.Person(
            name="P",
            accounts=[{"firm": firm}],
            exemptions=[{"product": self.product, "position_limit": chance.choice([40, 9999])}],
        )
        chance.choice(
            [
                lambda: floor.limits(firm, self.product, net_long=chance.choice([60, 9999])),
                lambda: floor.limits(firm, execution_rate=30, execution_interval_ms=5000),
                lambda: floor.risk(kills=[journal.KillSwitch(efid=firm)]),
                lambda: floor.risk(persons=[person]),
                lambda: floor.send(firm, mass_cancel={"symbol": outright.symbol, "lockout": True}),
                lambda: floor.send(DESK, price_limit_change=limits),
                lambda: floor.disconnect("B"),
            ]
        )()

    def halt(self):
        self.floor.halt(self.product)

    def time(self):
        floor = self.floor
        floor.resume(self.product, self.chance.choice([0, 0, 30]))
        floor.send(self.chance.choice("ABC"), unlock=api.Unlock())
        floor.settles = self.chance.random() < 0.9
        if self.chance.random() < 0.4:
            floor.at(floor.state.time + self.chance.randint(1, 40) * SECOND)
            return
        # Boundary by boundary, and seldom stopping where nothing is accepted.
        while True:
            floor.at(next(one for one in floor.state.boundaries if one > floor.state.time))
            open_now = self._outrights()[-1].market.hours_at(floor.state.time)
            if self.chance.random() < (0.6 if open_now else 0.1):
                return

    def _load_prices(self):
        prices = {one.symbol: format_price(self.middle) for one in self._outrights()}
        self.floor.settle(prices, self.floor.state.day.previous_date)

    def _send(self, **command):
        next(iter(command.values())).request_id = self._id()
        return self.floor.send(self.chance.choice(self.senders), **command)

    def _order(self, outright, *, aggressive=False, market=False, **details):
        side = self.chance.choice(["buy", "sell"])
        ticks = self.chance.randint(-3, 1) if aggressive else self.chance.randint(-2, 5)
        limit = self.middle + ticks * outright.tick * (-1 if side == "buy" else 1)
        details = {"tif": self.chance.choice(["day", "day", "gtc"]), **self._terms(), **details}
        if market:
            return new_order(side, outright.symbol, self._size(), id=self._id())
        size = max(self._size(), details.get("minimum_quantity", 0))
        return new_order(side, outright.symbol, size, format_price(limit), id=self._id(), **details)

    def _terms(self):
        return (
            {"prevention": {"mode": self.chance.randint(1, 3)}}
            if self.chance.random() < 0.25
            else {}
        )

    def _outrights(self):
        listed = self.floor.state.listings.listed()
        return [one for one in listed if one.symbol.startswith(f"{self.product}/")][:3]

    def _outright(self):
        return self.chance.choice(self._outrights())

    def _open_order(self):
        orders = [order for order in self.floor.state.orders.values() if order.leaves]
        return self.chance.choice(orders) if orders else None

    def _price(self, outright):
        return format_price(self.middle + self.chance.randint(-3, 3) * outright.tick)

    def _size(self):
        return self.chance.randint(1, 8)

    def _id(self):
        return f"id-{next(self._ids)}"


class ActorsInSessions(Actors):
    """They trade through sessions, use a few ids again and again, and modify as BOE does."""

    senders = ("A/boe", "A/boe-2", "B/boe", "C")

    def __init__(self, *market):
        super().__init__(*market)
        self._actions.update({self.replace: 20, self.end_or_purge: 2})
        self.floor.port("B/boe", cancel_on_disconnect=risk.CANCEL_ON_DISCONNECT_DAY)

    def replace(self):
        if order := self._open_order():
            chance, market = self.chance, self.chance.random() < 0.15
            limit = order.limit + chance.choice([0, 0, 0, -2, 3]) * order.instrument.tick
            request = api.Replace(
                order_id=order.id,
                new_client_order_id=self._id(),
                quantity=self._size(),
                price=None if market else limit,
                market=market,
                stop_price=order.terms.stop_price or self.middle,
                attribution={"operator": chance.choice(["", "ann", "bob"])},
                cancel_on_reject=chance.choice([None, False, True]),
            )
            self.floor.send(order.terms.port.id, replace=request)

    def end_or_purge(self):
        purge = api.MassCancel(custom_groups=[1], keep_good_till=True, lockout=True)
        self._send(**self.chance.choice([{"session_end": {}}, {"mass_cancel": purge}]))

    def _send(self, **command):
        return self.floor.send(self.chance.choice(self.senders), **command)

    def _terms(self):
        return super()._terms() | {"attribution": {"custom_group": self.chance.randint(0, 3)}}

    def _id(self):
        return f"id-{self.chance.randrange(60)}"


class ActorsAtLimits(Actors):
    """They trade where first trades set narrow price limits, and persons have little room."""

    notices = Path(__file__).with_name("narrow_limits.toml")

    def __init__(self, *market):
        super().__init__(*market)
        self._actions.update(
            {
                self.outright: 15,
                self.spread: 10,
                self.near_implied: 25,
                self.at_limit: 6,
                self.bust_all: 4,
                self.person: 2,
                self.ecrp: 3,
                self.time: 5,
            }
        )

    def near_implied(self):
        near, far = self._outrights()[:2]
        shape = self.chance.choice([(-1, 2), (-2, 1)])
        symbol = spread_symbol(zip((near.symbol, far.symbol), shape, strict=True))
        self.floor.send(DESK, spread_definition=api.SpreadDefinition(symbol=symbol))
        limit = self.middle * sum(shape) + self.chance.randint(-4, 4) * near.tick
        side = self.chance.choice(["buy", "sell"])
        order = new_order(side, symbol, self._size(), format_price(limit), **self._terms())
        self._send(new_order=order)

    def at_limit(self):
        outright = self._outright()
        if limits := self.floor.price_limits(outright.symbol):
            side, limit = self.chance.choice([("sell", limits[0]), ("buy", limits[1])])
            self._send(new_order=new_order(side, outright.symbol, 20, limit))

    def bust_all(self):
        """The contract's next trade is then the day's first again."""
        outright = self._outright()
        for trade in [one for one in self.floor.state.trades if one.instrument is outright]:
            if not trade.busted:
                request = api.Correction(trade_id=trade.id, market_price=trade.price // 2)
                self.floor.send(DESK, correction=request)

    def person(self):
        firms = self.chance.sample("ABC", self.chance.randint(1, 2))
        limit = {"product": self.product, "position_limit": self.chance.randint(10, 80)}
        accounts = [{"firm": firm} for firm in firms]
        self.floor.risk(persons=[risk.Person(name="P", accounts=accounts, exemptions=[limit])])

    def ecrp(self):
        leg = {"symbol": self._outright().symbol, "quantity": 15, "price": self.middle}
        related = {"identity": "A swap", "quantity": "1", "price": "1"}
        side = self.chance.choice([api.SIDE_BUY, api.SIDE_SELL])
        report = api.OffBookReport(side=side, contra_firm="C", legs=[leg], related_position=related)
        reference = self._send(off_book_report=report).reference
        self.outright()
        self.floor.send("C", off_book_acceptance=api.OffBookAcceptance(reference=reference))

    def _load_prices(self):
        """With none, each contract's first trade sets its limits."""
