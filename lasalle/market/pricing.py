"""Where the makers quote. Prices are integers of 0.0001."""

from collections.abc import Sequence

from lasalle.client.codec import to_units
from lasalle.client.records import Side
from lasalle.client.records.calendar import Product
from lasalle.client.records.market import Book
from lasalle_rulebook.prices import SCALE, round_to_tick

LEVELS = 5
TAS_LEVELS = 2
SIDES: tuple[Side, Side] = ("buy", "sell")

_WHOLE = 100 * SCALE
_BASIS_POINTS = 10_000


def gap(product: Product, price: int) -> int:
    """The distance between two levels: a tick, or about a basis point if that is more."""
    tick = to_units(product.tick)
    return max(price // _BASIS_POINTS // tick, 1) * tick


def fair_market(product: Product, price: int) -> tuple[int, int]:
    """Returns the best bid and offer for a contract that is worth `price`, if no rule binds."""
    step = gap(product, price)
    if product.kind == "tas":
        return price - step, price + step
    return price // step * step, price // step * step + step


def ladder(product: Product, book: Book, side: Side, price: int) -> list[int]:
    """One side's prices around `price`, best first, moved back as far as the rules require."""
    step, tick = gap(product, price), to_units(product.tick)
    lowest, highest = to_units(product.min_price), to_units(product.max_price)
    bid, offer = fair_market(product, price)
    depth = (TAS_LEVELS if product.kind == "tas" else LEVELS) * step
    caps = [*_price_limit(book, side), *_price_check(product, book, side)]
    if side == "buy":
        best = min(bid, highest, *caps) // tick * tick
        prices = range(best, best - depth, -step)
    else:
        best = _round_up(max(offer, lowest, *caps), tick)
        prices = range(best, best + depth, step)
    return [each for each in prices if lowest <= each <= highest]


def spread_market(
    product: Product, legs: Sequence[tuple[int, int]], standing: tuple[int, int] | None
) -> tuple[int, int]:
    """Returns a spread's bid and offer, given the worth and the ratio of each leg.

    Like every other quote, they lie on either side of what it is worth, so no round trip among
    the quotes makes money. They are no worse than the market that the legs imply. A `standing`
    market that still meets both conditions is kept.
    """
    worth = sum(price * ratio for price, ratio in legs)
    ends = [[end * ratio for end in fair_market(product, price)] for price, ratio in legs]
    implied_bid, implied_offer = sum(map(min, ends)), sum(map(max, ends))
    if standing and implied_bid <= standing[0] <= worth <= standing[1] <= implied_offer:
        return standing
    tick = to_units(product.spread_tick)
    middle = round_to_tick(worth, 1, tick)
    half = max(min(gap(product, price) for price, _ in legs) // 2 // tick, 1) * tick
    bid, offer = max(middle - half, implied_bid), min(middle + half, implied_offer)
    return bid // tick * tick, _round_up(offer, tick)


def is_held_by_price_check(product: Product, book: Book, price: int) -> bool:
    """Whether Rule 513A(d) would hold back a quote around `price`, as the book stands."""
    return any(
        is_bolder(side, best, cap)
        for side, best in zip(SIDES, fair_market(product, price), strict=True)
        for cap in _price_check(product, book, side)
    )


def is_within_limits(book: Book, side: Side, price: int) -> bool:
    return not any(is_bolder(side, price, limit) for limit in _price_limit(book, side))


def is_bolder(side: Side, price: int, other: int) -> bool:
    """Whether a bid is higher than another, or an offer lower."""
    return price > other if side == "buy" else price < other


def _price_limit(book: Book, side: Side) -> list[int]:
    """The boldest price that the price limit allows, if there is a limit."""
    limit = book.status.upper_limit if side == "buy" else book.status.lower_limit
    return [] if limit is None else [to_units(limit)]


def _price_check(product: Product, book: Book, side: Side) -> list[int]:
    """The boldest price that the price check of Rule 513A(d) allows, if it applies."""
    opposite = book.asks if side == "buy" else book.bids
    if not (opposite and product.price_check):
        return []
    best = to_units(opposite[0].price)
    reach = (best * to_units(product.price_check) - 1) // _WHOLE
    return [best + reach if side == "buy" else best - reach]


def _round_up(price: int, tick: int) -> int:
    return -(-price // tick) * tick
