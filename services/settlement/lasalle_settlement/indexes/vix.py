"""The VIX Index, and the Special Opening Quotation that VX and VXM settle to (filing 2020-018)."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from lasalle_rulebook.errors import RulebookError, quoted
from lasalle_settlement.indexes.numbers import check_number, precise

MINUTES_IN_YEAR = 365 * 24 * 60
# From the opening on a final settlement date to the expiry of the options 30 days later.
MONTHLY_MINUTES = 30 * 24 * 60

_DAY = 24 * 60
_FEWEST_DAYS, _MOST_DAYS = 23, 37
_MOST_NAMED = 10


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


class VixWarning(UserWarning):
    """The value was calculated, but from input that makes it doubtful."""


class UnpricedOption(RulebookError):
    """An option that the calculation cannot do without has no price."""

    def __init__(self, message: str, strike: Decimal = Decimal(), side: str = "") -> None:
        super().__init__(message)
        self.strike = strike
        self.side = side


class _Option(NamedTuple):
    strike: Decimal
    side: str
    quote: Quote
    # None without an offer, or with a bid above it.
    price: Decimal | None
    # Whether the price is a trade's, or the midpoint of a two-sided market.
    firm: bool

    def __str__(self) -> str:
        return f"the {self.strike} {self.side}"

    @property
    def flaw(self) -> str:
        if self.quote.ask:
            return f"the bid of {self} is above its ask"
        return f"{self} has no {'offer' if self.quote.bid else 'quote'}"

    def needed(self, consequence: str) -> UnpricedOption:
        return UnpricedOption(f"{consequence}: {self.flaw}.", self.strike, self.side)


class _Pair(NamedTuple):
    call: _Option
    put: _Option


def vix(near: Term, following: Term) -> Decimal:
    """The spot index: the variances of two expiries, weighted to a constant 30 days."""
    return weigh_terms(near, variance(near), following, variance(following))


def weigh_terms(near: Term, first: Variance, following: Term, second: Variance) -> Decimal:
    """The spot index, from two terms whose variances are known."""
    if near.minutes >= following.minutes:
        raise RulebookError("The near term must expire before the next term.")
    for name, term in (("near", near), ("next", following)):
        if not _FEWEST_DAYS * _DAY <= term.minutes <= _MOST_DAYS * _DAY:
            _warn(
                f"The {name} term is {term.minutes / _DAY:.2f} days away, but VIX uses expiries "
                f"from {_FEWEST_DAYS} to {_MOST_DAYS} days away."
            )
    with precise():
        total = first.value * near.minutes * (following.minutes - MONTHLY_MINUTES)
        total += second.value * following.minutes * (MONTHLY_MINUTES - near.minutes)
        return _level(total / (following.minutes - near.minutes) / MONTHLY_MINUTES)


def variance(term: Term) -> Variance:
    """One expiry's variance from midpoints, out to the first two zero bids or offers in a row."""
    strikes = _checked(term)
    with precise():
        return _variance(term, [_pair(one, opening=False) for one in strikes], _while_bid)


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
        return _level(_variance(term, [_pair(one, opening=True) for one in strikes], iter).value)


def _pair(strike: Strike, *, opening: bool) -> _Pair:
    def option(side: str, quote: Quote) -> _Option:
        if opening and quote.opening:
            return _Option(strike.price, side, quote, quote.opening, firm=True)
        if not quote.ask or quote.bid > quote.ask:
            return _Option(strike.price, side, quote, None, firm=False)
        return _Option(strike.price, side, quote, (quote.bid + quote.ask) / 2, bool(quote.bid))

    return _Pair(option("call", strike.call), option("put", strike.put))


def _forward(term: Term, pairs: Sequence[_Pair]) -> Decimal:
    """The forward, by put-call parity where call and put are closest in price."""
    # Half an offer is a poor price, so a strike that lacks a bid is the last resort.
    firm = [pair for pair in pairs if pair.call.firm and pair.put.firm]
    differences = {
        call.strike: call.price - put.price
        for call, put in firm or pairs
        if call.price and put.price
    }
    if not differences:
        cause = "No strike has a price for both its call and its put"
        unpriced = next((one for pair in pairs for one in pair if not one.price), None)
        raise unpriced.needed(cause) if unpriced else RulebookError(f"{cause}.")
    closest = min(differences, key=lambda strike: abs(differences[strike]))
    return closest + _growth(term) * differences[closest]


def _central_price(center: _Pair) -> Decimal:
    """The average of the call and the put at K0."""
    total = Decimal()
    for option in center:
        if not option.price:
            raise option.needed(f"K0 is {option.strike}, whose call and put both need a price")
        if not option.firm:
            _warn(f"At K0, {option} has no bid, so it is priced at half its offer.")
        total += option.price
    return total / 2


def _while_bid(options: Iterable[_Option]) -> Iterator[_Option]:
    """Skips a zero bid, and stops at two in a row. A zero offer counts as one."""
    zeros = 0
    for option in options:
        if option.firm or not option.price:
            yield option
        zeros = 0 if option.quote.bid and option.quote.ask else zeros + 1
        if zeros == 2:
            return


def _wing_prices(puts: list[_Option], calls: list[_Option]) -> dict[Decimal, Decimal]:
    """The out-of-the-money prices by strike. An option without one is left out, by name."""
    prices = {one.strike: one.price for one in puts + calls if one.price}
    flaws = [one.flaw for one in puts + calls if not one.price]
    if not prices:
        raise RulebookError("No out-of-the-money option has a bid and an offer.")
    if flaws:
        more = f"; and {len(flaws) - _MOST_NAMED} more" if len(flaws) > _MOST_NAMED else ""
        _warn(f"Left out for want of a price: {'; '.join(flaws[:_MOST_NAMED])}{more}.")
    for wing, options in (("put below", puts), ("call above", calls)):
        if not any(one.price for one in options):
            _warn(f"No {wing} K0 is used, so the value is too low.")
    return prices


def _variance(
    term: Term, pairs: Sequence[_Pair], select: Callable[[list[_Option]], Iterator[_Option]]
) -> Variance:
    """`select` picks among the options on one side of K0, which it gets nearest first."""
    forward = _forward(term, pairs)
    lower = [pair for pair in pairs if pair.call.strike <= forward]
    if not lower:
        raise RulebookError(f"No strike is at or below the forward index level, {forward:.2f}.")
    central_strike, central_price = lower[-1].call.strike, _central_price(lower[-1])
    puts = select([pair.put for pair in reversed(lower[:-1])])
    calls = select([pair.call for pair in pairs[len(lower) :]])
    prices = _wing_prices(list(puts), list(calls)) | {central_strike: central_price}
    strikes = sorted(prices)
    gaps = [higher - lower for lower, higher in pairwise(strikes)]
    # The lowest and highest strikes have one neighbour, whose distance counts in full.
    intervals = [(below + above) / 2 for below, above in pairwise([gaps[0], *gaps, gaps[-1]])]
    strip = sum(
        interval / strike**2 * prices[strike]
        for strike, interval in zip(strikes, intervals, strict=True)
    )
    value = (2 * _growth(term) * strip - (forward / central_strike - 1) ** 2) / _years(term)
    return Variance(forward, central_strike, value)


def _warn(message: str) -> None:
    warnings.warn(message, VixWarning, stacklevel=2)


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
