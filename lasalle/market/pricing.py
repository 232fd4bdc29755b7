"""Where the makers quote. Prices are integers of 0.0001."""

from random import Random

from lasalle.client.codec import to_units
from lasalle.client.records import Side
from lasalle.client.records.calendar import Product
from lasalle.client.records.market import Book
from lasalle_rulebook.prices import SCALE

LEVELS = 5
# How far the price may wander from the settlement price, in gaps between levels.
WANDER_GAPS = 5

_WHOLE = 100 * SCALE
_BASIS_POINTS = 10_000


def gap(product: Product, price: int) -> int:
    """The distance between two levels: a tick, or about a basis point if that is more."""
    tick = to_units(product.tick)
    return max(price // _BASIS_POINTS // tick, 1) * tick


def wander(product: Product, price: int | None, settlement: int, random: Random) -> int:
    """The next price of a random walk that starts at the settlement price and stays near it."""
    step = gap(product, settlement)
    if price is None or abs(price - settlement) > WANDER_GAPS * step:
        return settlement
    price += random.randint(-(step // 2), step // 2)
    return min(max(price, settlement - WANDER_GAPS * step), settlement + WANDER_GAPS * step)


def ladder(product: Product, book: Book, side: Side, price: int) -> list[int]:
    """One side's prices around `price`, best first, moved back as far as the rules require."""
    step, tick = gap(product, price), to_units(product.tick)
    lowest, highest = to_units(product.min_price), to_units(product.max_price)
    bid = price // step * step
    if side == "buy":
        best = min(bid, highest, *_caps(product, book, side)) // tick * tick
        prices = range(best, best - LEVELS * step, -step)
    else:
        best = -(-max(bid + step, lowest, *_caps(product, book, side)) // tick) * tick
        prices = range(best, best + LEVELS * step, step)
    return [each for each in prices if lowest <= each <= highest]


def is_within_limits(book: Book, side: Side, price: int) -> bool:
    limit = book.status.upper_limit if side == "buy" else book.status.lower_limit
    return limit is None or (price - to_units(limit)) * _direction(side) <= 0


def _caps(product: Product, book: Book, side: Side) -> list[int]:
    """The boldest prices that the price limit and the price check of Rule 513A(d) allow."""
    limit = book.status.upper_limit if side == "buy" else book.status.lower_limit
    caps = [] if limit is None else [to_units(limit)]
    opposite = book.asks if side == "buy" else book.bids
    if opposite and product.price_check:
        best = to_units(opposite[0].price)
        caps.append(
            best + _direction(side) * ((best * to_units(product.price_check) - 1) // _WHOLE)
        )
    return caps


def _direction(side: Side) -> int:
    return 1 if side == "buy" else -1
