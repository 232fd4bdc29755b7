"""What each expiry of a product is worth. It does no I/O, and prices are integers of 0.0001."""

from collections.abc import Iterable, Mapping
from datetime import date
from math import exp, log
from random import Random

from lasalle.client.codec import to_units
from lasalle.client.records.settlement import SettlementPrice
from lasalle.market.defaults import interpolate, usual_level, usual_shape
from lasalle.market.listing import Board
from lasalle.market.pricing import gap

# How far the prices may wander between two settlements, in gaps between levels.
WANDER_GAPS = 5
# A settlement price this near was made by the market's own quotes, and tells it nothing.
ECHO_GAPS = 2

_BORROWED = ("nearest", "linked", "final")


class Curve:
    """The prices of one product, and of any that settles at its prices, by final settlement date.

    A price is its expiry's weight times the height of the usual curve, plus one wander that all
    expiries share. So a contract slides down the curve as the days pass, and the curve keeps its
    shape through any number of rolls.
    """

    def __init__(self, boards: list[Board], today: date, seed: int) -> None:
        self._root = boards[0].curve_root
        self._shape = usual_shape(self._root)
        self._random = Random(f"{seed} {self._root}")
        self._today = today
        self._list(boards)
        level = usual_level(self._root, self._product)
        self._weights = {self._front: level / self._shape.height(self._days(self._front))}
        self._wander = 0
        self._is_new = True
        self._settlements: dict[str, SettlementPrice] = {}
        # The expiries whose latest settlement price is their own, not borrowed or carried.
        self._settled: set[date] = set()
        self._quoted = _quoted(boards)
        self._pinned: dict[date, int] = {}
        # How far the Trade Desk has put a linked contract from the one that it follows.
        self._apart: dict[date, int] = {}

    def price(self, root: str, expiry: date) -> int:
        return self._price(expiry) + (0 if root == self._root else self._apart.get(expiry, 0))

    def update(
        self,
        boards: list[Board],
        today: date,
        settlements: Iterable[SettlementPrice],
        pinned: dict[date, int],
    ) -> bool:
        """Takes in the day, the settlement prices and the price path, which pins some expiries.

        Returns whether the curve has started afresh from settlement prices.
        """
        live = sorted({each.final_settlement_date for board in boards for each in board.live})
        self._weights |= {
            expiry: self._between(self._weights, expiry)
            for expiry in live
            if expiry not in self._weights
        }
        apart = dict(self._apart)
        news = self._news([each for each in settlements if each.final_settlement_date in live])
        moved = {expiry: price for expiry, price in news.items() if self._is_moved(expiry, price)}
        if news:
            self._weights = {expiry: self._weight(expiry, self._price(expiry)) for expiry in live}
            self._wander = 0
        self._today = today
        self._list(boards)
        self._weights = {expiry: self._weights[expiry] for expiry in live}
        if moved:
            # A path that starts where no price is given moves no contract off its own.
            self._settle(pinned | moved if self._is_new else moved)
        self._pin(pinned)
        afresh = self._is_new or bool(moved) or apart != self._apart
        self._is_new, self._quoted = False, _quoted(boards)
        return afresh

    def wander(self) -> None:
        """Takes one step of a random walk, which moves all expiries the same way."""
        step = gap(self._product, round(self._value(self._front)))
        wander = self._wander + self._random.randint(-(step // 2), step // 2)
        self._wander = min(max(wander, -WANDER_GAPS * step), WANDER_GAPS * step)

    def _list(self, boards: list[Board]) -> None:
        leader = min(boards, key=lambda board: board.product.root != self._root)
        self._product = leader.product
        self._months = {each.final_settlement_date for each in leader.months or leader.live}
        self._front = min(self._months)

    def _news(self, settlements: list[SettlementPrice]) -> dict[date, int]:
        """Returns the settlement prices that are new, and that say what their expiry is worth."""
        news: dict[date, int] = {}
        for latest in sorted(settlements, key=lambda each: each.product != self._root):
            known = self._settlements.get(latest.symbol)
            if latest == known:
                continue
            self._settlements[latest.symbol] = latest
            expiry, price = latest.final_settlement_date, to_units(latest.price)
            is_own = self._is_own(latest, known)
            self._apart.pop(expiry, None)
            if latest.product == self._root:
                (self._settled.add if is_own else self._settled.discard)(expiry)
            elif is_own and expiry in self._settled:
                self._apart[expiry] = price - news.get(expiry, self._price(expiry))
                continue
            if is_own:
                news[expiry] = price
        return news

    def _is_own(self, latest: SettlementPrice, known: SettlementPrice | None) -> bool:
        """Whether the Trade Desk gave a price, or it came of a book that the market was quoting.

        The rules give the other months a neighbour's price or an old one (Rule 1202(p)(v)).
        """
        if latest.method == "carried" and known and known.price == latest.price:
            return False
        if latest.method == "exchange" or (latest.method == "carried" and self._is_new):
            return True
        return latest.method not in _BORROWED and latest.symbol in self._quoted

    def _is_moved(self, expiry: date, price: int) -> bool:
        if expiry in self._pinned:
            return False
        given = any(
            each.final_settlement_date == expiry and each.method == "exchange"
            for each in self._settlements.values()
        )
        near = abs(price - self._price(expiry)) <= ECHO_GAPS * gap(self._product, price)
        return self._is_new or given or not near

    def _settle(self, prices: Mapping[date, int]) -> None:
        """Puts expiries at these prices. One with no price of its own follows its neighbours."""
        moves = dict.fromkeys(self._settled & self._weights.keys(), 0.0) | self._moves(prices)
        for expiry in self._weights:
            self._weights[expiry] *= exp(self._between(moves, expiry))

    def _pin(self, prices: dict[date, int]) -> None:
        """Puts expiries at the path's prices, and moves the others along with them."""
        self._pinned = prices
        if not (moves := self._moves(prices)):
            return
        first, last = min(moves), max(moves)
        for expiry in self._weights:
            nearest = min(max(expiry, first), last)
            share = self._shape.share(self._days(expiry), self._days(nearest))
            self._weights[expiry] *= exp(share * _interpolate(moves, expiry))

    def _moves(self, prices: Mapping[date, int]) -> dict[date, float]:
        """Returns the logarithm of the factor that takes each expiry to its price."""
        return {expiry: log(price / self._value(expiry)) for expiry, price in prices.items()}

    def _between(self, known: Mapping[date, float], expiry: date) -> float:
        """Returns an expiry's own figure, or else one between those of its neighbours."""
        # In Cboe's files a weekly that did not trade only repeats the price of a month.
        months = {each: known[each] for each in known if each in self._months}
        return known[expiry] if expiry in known else _interpolate(months or known, expiry)

    def _price(self, expiry: date) -> int:
        if expiry in self._pinned:
            return self._pinned[expiry]
        share = self._shape.share(self._days(expiry), self._days(self._front))
        return max(round(self._value(expiry) + share * self._wander), 1)

    def _value(self, expiry: date) -> float:
        return self._weights[expiry] * self._shape.height(self._days(expiry))

    def _weight(self, expiry: date, price: int) -> float:
        return price / self._shape.height(self._days(expiry))

    def _days(self, expiry: date) -> int:
        return (expiry - self._today).days


def _interpolate(known: Mapping[date, float], expiry: date) -> float:
    dates = sorted(known)
    days, values = [each.toordinal() for each in dates], [known[each] for each in dates]
    return interpolate(days, values, expiry.toordinal())


def _quoted(boards: list[Board]) -> set[str]:
    return {contract.symbol for board in boards for contract in board.contracts}
