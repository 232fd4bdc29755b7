"""The VIX Index, and the Special Opening Quotation that VX and VXM settle to (filing 2020-018)."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from lasalle_rulebook.errors import RulebookError, quoted
from lasalle_settlement.indexes.numbers import check_number, precise

MINUTES_IN_YEAR = 365 * 24 * 60
# From the opening on a final settlement date to the expiry of the options 30 days later.
MONTHLY_MINUTES = 30 * 24 * 60


@dataclass(frozen=True)
class Quote:
    """One option's market. A missing bid or offer is zero."""

    bid: Decimal
    ask: Decimal
    # Its opening trade price, if it traded in the opening auction.
    opening: Decimal | None = None


@dataclass(frozen=True)
class Strike:
    price: Decimal
    call: Quote
    put: Quote


@dataclass(frozen=True)
class Term:
    """The options of one expiry, with the yearly risk-free rate to it: 0.04 is 4%."""

    strikes: Sequence[Strike]
    minutes: int
    rate: Decimal


@dataclass(frozen=True)
class Variance:
    forward: Decimal
    # K0: the highest strike at or below the forward.
    central_strike: Decimal
    value: Decimal


def vix(near: Term, following: Term) -> Decimal:
    """The spot index: the variances of two expiries, weighted to a constant 30 days."""
    first, second = variance(near).value, variance(following).value
    if near.minutes >= following.minutes:
        raise RulebookError("The near term must expire before the next term.")
    with precise():
        total = first * near.minutes * (following.minutes - MONTHLY_MINUTES)
        total += second * following.minutes * (MONTHLY_MINUTES - near.minutes)
        return _level(total / (following.minutes - near.minutes) / MONTHLY_MINUTES)


def variance(term: Term) -> Variance:
    """One expiry's variance from midpoints, out to the first two zero bids in a row."""
    strikes = _checked(term)
    with precise():
        forward, center = _forward(term, strikes, _midpoint)
        below = ((one.price, one.put) for one in reversed(strikes) if one.price < center.price)
        above = ((one.price, one.call) for one in strikes if one.price > center.price)
        wings = [*_while_bid(below), *_while_bid(above)]
        return _variance(term, forward, center, wings, _midpoint)


def special_opening_quotation(
    term: Term, lowest_strike: Decimal, highest_strike: Decimal
) -> Decimal:
    """The final settlement value, unrounded: one expiry, at opening prices, over a given range."""
    check_number("The lowest strike", lowest_strike)
    check_number("The highest strike", highest_strike)
    strikes = [one for one in _checked(term) if lowest_strike <= one.price <= highest_strike]
    if len(strikes) < 2:
        raise RulebookError(
            f"The range {lowest_strike} to {highest_strike} must hold at least two strikes."
        )
    with precise():
        forward, center = _forward(term, strikes, _opening_price)
        wings = [(one.price, one.put) for one in strikes if one.price < center.price]
        wings += [(one.price, one.call) for one in strikes if one.price > center.price]
        return _level(_variance(term, forward, center, wings, _opening_price).value)


def _midpoint(quote: Quote) -> Decimal:
    return (quote.bid + quote.ask) / 2


def _opening_price(quote: Quote) -> Decimal:
    return quote.opening or _midpoint(quote)


def _forward(
    term: Term, strikes: Sequence[Strike], price: Callable[[Quote], Decimal]
) -> tuple[Decimal, Strike]:
    """The forward, by put-call parity where call and put are closest in price; and K0."""
    paired = [one for one in strikes if price(one.call) and price(one.put)]
    if not paired:
        raise RulebookError("No strike has a price for both its call and its put.")
    closest = min(paired, key=lambda one: abs(price(one.call) - price(one.put)))
    forward = closest.price + _growth(term) * (price(closest.call) - price(closest.put))
    lower = [one for one in strikes if one.price <= forward]
    if not lower:
        raise RulebookError(f"No strike is at or below the forward index level, {forward:.2f}.")
    return forward, lower[-1]


def _while_bid(options: Iterable[tuple[Decimal, Quote]]) -> Iterator[tuple[Decimal, Quote]]:
    zero_bids = 0
    for strike, quote in options:
        zero_bids = 0 if quote.bid else zero_bids + 1
        if zero_bids == 2:
            return
        if quote.bid:
            yield strike, quote


def _variance(
    term: Term,
    forward: Decimal,
    center: Strike,
    wings: Iterable[tuple[Decimal, Quote]],
    price: Callable[[Quote], Decimal],
) -> Variance:
    prices = {strike: price(quote) for strike, quote in wings}
    if not prices:
        raise RulebookError("No out-of-the-money option has a bid.")
    prices[center.price] = (price(center.call) + price(center.put)) / 2
    strikes = sorted(prices)
    gaps = [higher - lower for lower, higher in pairwise(strikes)]
    # The lowest and highest strikes have one neighbour, whose distance counts in full.
    intervals = [(below + above) / 2 for below, above in pairwise([gaps[0], *gaps, gaps[-1]])]
    strip = sum(
        interval / strike**2 * prices[strike]
        for strike, interval in zip(strikes, intervals, strict=True)
    )
    value = (2 * _growth(term) * strip - (forward / center.price - 1) ** 2) / _years(term)
    return Variance(forward, center.price, value)


def _years(term: Term) -> Decimal:
    return Decimal(term.minutes) / MINUTES_IN_YEAR


def _growth(term: Term) -> Decimal:
    return (term.rate * _years(term)).exp()


def _level(value: Decimal) -> Decimal:
    if value <= 0:
        raise RulebookError("These option prices give no positive variance.")
    return 100 * value.sqrt()


def _checked(term: Term) -> list[Strike]:
    """The strikes, lowest first."""
    if not isinstance(term.minutes, int) or not 0 < term.minutes <= MINUTES_IN_YEAR:
        raise RulebookError(f"The time to expiry is 1 to {MINUTES_IN_YEAR:,} whole minutes.")
    rate = term.rate
    if not (isinstance(rate, Decimal) and rate.is_finite() and -1 < rate < 1):
        raise RulebookError(f"The rate is a Decimal, 0.04 for 4%, which {quoted(rate)} is not.")
    for one in term.strikes:
        check_number("A strike", one.price)
        _check_quote(f"the {one.price} call", one.call)
        _check_quote(f"the {one.price} put", one.put)
    strikes = sorted(term.strikes, key=lambda one: one.price)
    for lower, higher in pairwise(strikes):
        if lower.price == higher.price:
            raise RulebookError(f"The strike {lower.price} is given twice.")
    return strikes


def _check_quote(option: str, quote: Quote) -> None:
    check_number(f"The bid of {option}", quote.bid, may_be_zero=True)
    check_number(f"The ask of {option}", quote.ask, may_be_zero=True)
    if quote.opening is not None:
        check_number(f"The opening price of {option}", quote.opening, may_be_zero=True)
    if quote.bid > quote.ask:
        raise RulebookError(f"The bid of {option} is above its ask.")
