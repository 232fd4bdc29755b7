"""Compares a unit's two feeds with what the gRPC API says, and trades at random to move them."""

import random
from contextlib import ExitStack, contextmanager, suppress
from decimal import Decimal

import lasalle
from lasalle.testing import start
from tests.support.feed_client import Book, Follower, spin

NEAR, NEXT, FAR = "VX/Z6", "VX/F7", "VX/G7"
SPREAD = f"{NEAR}:1:S - {NEXT}:1:B"
BUTTERFLY = f"{NEAR}:1:B - {NEXT}:2:S - {FAR}:1:B"
PRIOR_PRICES = {NEAR: "18", NEXT: "19", FAR: "20"}
STATUSES = {"queuing": "Q", "extended": "T", "regular": "T", "halted": "H"}
SIDES = {"B": "buy", "S": "sell"}


def date_number(day):
    return int(day.strftime("%Y%m%d"))


def of_kind(messages, *kinds):
    return [message for message in messages if message.kind in kinds]


class Watch:
    """Follows PITCH and TOP of one unit."""

    def __init__(self, exchange, unit=1, **how):
        self.exchange = exchange
        self._ids = {}
        with ExitStack() as exits:
            self.pitch, self.top = (
                exits.enter_context(Follower(exchange.multicast(feed, unit), **how))
                for feed in ("pitch", "top")
            )
            self.catch_up()
            self.close = exits.pop_all().close

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def read(self):
        """Returns each feed's new messages."""
        self.exchange.clock.advance_by("0s")
        return self.pitch.read(), self.top.read()

    def catch_up(self):
        """As `read`, though the last packets may have been lost."""
        self.exchange.clock.advance_by("0s")
        return self.pitch.catch_up(), self.top.catch_up()

    def id(self, symbol):
        """Returns an instrument's id, which it finds in the definitions as a client would."""
        if symbol not in self._ids:
            defined = self.pitch.book.latest["Definition"].values()
            if ":" in symbol:
                named = (leg.split(":") for leg in symbol.split(" - "))
                legs = [(int(n) * (1 if s == "B" else -1), self.id(leg)) for leg, n, s in named]
                (found,) = (one for one in defined if one.legs == legs)
            else:
                name = symbol.partition("/")[0]
                listed = self.exchange.calendar.contracts(name.rstrip("0123456789"))
                (day,) = (one.final_settlement_date for one in listed if one.symbol == symbol)
                key = (name, date_number(day), [])
                (found,) = (d for d in defined if (d.report_symbol, d.expires, d.legs) == key)
            self._ids[symbol] = found.symbol
        return self._ids[symbol]

    def check(self, symbols, *, spins=False):
        """Compares the followers' books with the exchange's, and with `spins` two new images."""
        self.read()
        books = [(self.pitch.book, self.top.book)]
        if spins:
            books.append((self._spun(self.pitch), self._spun(self.top)))
        for symbol in symbols:
            true, name = self.exchange.book(symbol, depth=1000), self.id(symbol)
            phase = true.status.phase
            # Carried orders are off the feed while their product is suspended.
            is_shown = phase != "suspended"
            orders = self._resting(symbol) if is_shown else []
            for pitch, top in books:
                where = f"{symbol} at {true.time}, {phase}"
                assert not pitch.in_transaction
                assert pitch.status(name) == top.status(name) == STATUSES.get(phase, "S"), where
                for side, levels in (("B", true.bids), ("S", true.asks)):
                    levels = list(levels) if is_shown else []
                    assert pitch.levels(name, side) == levels, where
                    assert top.top(name, side) == levels[:1], where
                    queue = [one for one in orders if one.side == SIDES[side]]
                    expected = [(one.order_id, one.price, one.quantity) for one in queue]
                    assert pitch.queue(name, side) == expected, where

    def _resting(self, symbol):
        """Returns a book's orders, each side's in order of priority."""
        with self.exchange.market_data(symbol=symbol, view="orders") as stream:
            parts = [stream.next(timeout=20)]
            while parts[-1].more:
                parts.append(stream.next(timeout=20))
        orders = [order for part in parts for order in part.orders]
        return sorted(orders, key=lambda one: -one.price if one.side == "buy" else one.price)

    @staticmethod
    def _spun(follower):
        sequence, image = spin(follower.feed)
        assert sequence == follower.next - 1
        book = Book(image)
        if follower.has_ended:
            assert image == []
            return book
        for kind in ("PriceLimits", "Settlement", "EndOfDaySummary"):
            assert _terms(book, kind) == _terms(follower.book, kind), kind
        assert book.latest["Definition"].keys() == follower.book.latest["Definition"].keys()
        assert +book.volumes == +follower.book.volumes
        assert book.second == follower.book.second
        return book


def _terms(book, kind):
    """Returns what follows the time in each symbol's latest message of a kind."""
    return {symbol: message.raw[6:] for symbol, message in book.latest[kind].items()}


@contextmanager
def watched(at, unit=1, **keys):
    """Gives an exchange, two firms, and a watch on a unit."""
    keys.setdefault("settlements", PRIOR_PRICES)
    with start(at=at, gateways=True, **keys) as exchange, Watch(exchange, unit) as watch:
        yield exchange, exchange.firm("A"), exchange.firm("B"), watch


def block(buyer, seller, symbol, quantity, price, **terms):
    """Returns the id of an off-book trade."""
    legs = [lasalle.Leg(symbol, quantity, price)]
    reference = buyer.report_off_book("buy", seller.port().firm, legs, **terms)
    (trade_id,) = seller.accept_off_book(reference)
    return trade_id


class RandomFlow:
    """Two firms' orders of every kind in three contracts and two spreads, and the Desk's busts."""

    def __init__(self, exchange, firms, seed):
        self._exchange, self._firms, self._chance = exchange, firms, random.Random(seed)
        self._middles = {symbol: Decimal(price) for symbol, price in PRIOR_PRICES.items()}
        self._middles |= {SPREAD: Decimal(1), BUTTERFLY: Decimal(0)}
        self.symbols = list(self._middles)
        self._orders, self._fills = [], []
        exchange.desk.define_spread(BUTTERFLY)

    def run(self, steps):
        acts = {self._order: 60, self._replace: 20, self._cancel: 8, self._quote: 5}
        acts |= {self._block: 2, self._correct: 3, self._wait: 2}
        for act in self._chance.choices(list(acts), list(acts.values()), k=steps):
            with suppress(lasalle.Rejected):
                act()

    def _price(self, symbol, side):
        ticks = self._chance.randint(-4, 2) * (1 if side == "buy" else -1)
        return self._middles[symbol] + ticks * Decimal("0.05")

    def _order(self):
        chance = self._chance
        firm, side = chance.choice(self._firms), chance.choice(["buy", "sell"])
        (symbol,) = chance.choices(self.symbols, [4, 4, 1, 3, 1])
        price = self._price(symbol, side)
        terms = chance.choice(
            [
                *[{}, {"time_in_force": "gtc"}] * 4,
                {"time_in_force": "ioc"},
                {"time_in_force": "fok"},
                {"stop_price": price, "time_in_force": "gtc"},
                {"prevention": lasalle.Prevention(chance.choice(["newest", "oldest", "both"]))},
            ]
        )
        outcome = getattr(firm, side)(symbol, chance.randint(1, 9), price, **terms)
        self._fills += outcome.fills
        if outcome.leaves:
            self._orders.append((firm, outcome.order_id, symbol, side))

    def _replace(self):
        if self._orders:
            firm, order, symbol, side = self._chance.choice(self._orders[-15:])
            price = self._chance.choice([None, self._price(symbol, side)])
            firm.replace(order, self._chance.randint(1, 9), price)

    def _cancel(self):
        if self._orders:
            firm, order, *_ = self._orders.pop(self._chance.randrange(len(self._orders)))
            firm.cancel(order)

    def _quote(self):
        quotes = [
            lasalle.Quote(symbol, side, self._chance.randint(0, 5), self._price(symbol, side))
            for symbol in (NEAR, NEXT)
            for side in SIDES.values()
        ]
        self._firms[0].quote(quotes)

    def _block(self):
        block(*self._firms, NEAR, 200, self._price(NEAR, "buy") + Decimal("0.005"))

    def _correct(self):
        if self._fills:
            fill, desk = self._fills.pop(), self._exchange.desk
            if self._chance.random() < 0.5:
                desk.bust(fill.trade_id, fill.price + 5)
            else:
                desk.adjust(fill.trade_id, fill.price + 5, fill.price + 4)

    def _wait(self):
        self._exchange.clock.advance_by(f"{self._chance.randint(1, 3)}s")
