"""The MGTN Index, and the Special Opening Quotation that its futures settle to (filing 2025-027).

Prices are given by ticker. Those of stocks outside the index are ignored.
"""

import calendar
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from lasalle_rulebook.errors import RulebookError, quoted
from lasalle_rulebook.holidays import nth_weekday
from lasalle_settlement.indexes.numbers import check_number, precise

Prices = Mapping[str, Decimal]

BASE_VALUE = Decimal(100)
SINGLE_CAP = Decimal("0.15")
TOP_FIVE_CAP = Decimal("0.57")


@dataclass(frozen=True)
class Constituent:
    shares: Decimal = Decimal(1)
    free_float: Decimal = Decimal(1)
    cap_factor: Decimal = Decimal(1)
    exchange_rate: Decimal = Decimal(1)


@dataclass(frozen=True)
class Basket:
    constituents: Mapping[str, Constituent]
    divisor: Decimal


def level(basket: Basket, prices: Prices) -> Decimal:
    """The Laspeyres formula: the constituents' market value over the divisor."""
    check_number("The divisor", basket.divisor)
    with precise():
        return sum(_market_values(basket.constituents, prices).values()) / basket.divisor


def special_opening_quotation(basket: Basket, openings: Prices, prior_closes: Prices) -> Decimal:
    """The final settlement value, unrounded. A stock that does not open takes its prior close."""
    return level(basket, {**prior_closes, **openings})


def weights(basket: Basket, prices: Prices) -> dict[str, Decimal]:
    """Each constituent's share of the index: 0.1 is 10%."""
    with precise():
        values = _market_values(basket.constituents, prices)
        total = sum(values.values())
        return {ticker: value / total for ticker, value in values.items()}


def breaches_caps(basket: Basket, prices: Prices) -> bool:
    """Whether one stock weighs more than 15%, or the five heaviest 57% or more."""
    with precise():
        # Rounded, so that the last digit of a division cannot tip a weight that is at its cap.
        heaviest = sorted(weights(basket, prices).values(), reverse=True)[:5]
        single, top_five = round(heaviest[0], 24), round(sum(heaviest, Decimal()), 24)
        return single > SINGLE_CAP or top_five >= TOP_FIVE_CAP


def basket_at(value: Decimal, constituents: Mapping[str, Constituent], prices: Prices) -> Basket:
    """The basket whose divisor gives it this value, as after a corporate action."""
    check_number("The index value", value)
    with precise():
        return Basket(constituents, sum(_market_values(constituents, prices).values()) / value)


def equally_weighted(basket: Basket, prices: Prices) -> Basket:
    """New cap factors that give every stock one weight, and the divisor that keeps the level."""
    with precise():
        values = _market_values(basket.constituents, prices)
        each = sum(values.values(), Decimal()) / len(values)
        constituents = {
            ticker: replace(one, cap_factor=one.cap_factor * each / values[ticker])
            for ticker, one in basket.constituents.items()
        }
    return basket_at(level(basket, prices), constituents, prices)


def history(closes: Mapping[date, Prices], base: Decimal = BASE_VALUE) -> dict[date, Decimal]:
    """The index at each close. The first day's stocks start equally weighted, at the base value."""
    return {day: value for day, value, _ in _closings(closes, base)}


def basket_on(day: date, closes: Mapping[date, Prices], base: Decimal = BASE_VALUE) -> Basket:
    """The basket in force at a day's opening, from the closes before it, as in `history`."""
    earlier = {one: prices for one, prices in closes.items() if one < day}
    if not earlier:
        raise RulebookError(f"There are no closing prices from before {day}.")
    *_, (before, _, basket) = _closings(earlier, base)
    return _overnight(basket, closes[before], before, day)


def _closings(
    closes: Mapping[date, Prices], base: Decimal
) -> Iterator[tuple[date, Decimal, Basket]]:
    basket, before = None, date.min
    for day in sorted(closes):
        prices = closes[day]
        try:
            if basket is None:
                stocks = dict.fromkeys(prices, Constituent())
                basket = equally_weighted(basket_at(base, stocks, prices), prices)
            else:
                basket = _overnight(basket, closes[before], before, day)
            yield day, level(basket, prices), basket
        except RulebookError as error:
            raise RulebookError(f"{day}: {error}") from None
        before = day


def _overnight(basket: Basket, closes: Prices, closed_on: date, opens_on: date) -> Basket:
    if _next_review(closed_on) < opens_on or breaches_caps(basket, closes):
        return equally_weighted(basket, closes)
    return basket


def _next_review(day: date) -> date:
    """The first third Friday on or after a day. The monthly reweighting follows its close."""
    friday = nth_weekday(day.year, day.month, calendar.FRIDAY, 3)
    if friday >= day:
        return friday
    return _next_review(date(day.year + day.month // 12, day.month % 12 + 1, 1))


def _market_values(constituents: Mapping[str, Constituent], prices: Prices) -> dict[str, Decimal]:
    if not constituents:
        raise RulebookError("The index has no constituents.")
    values = {}
    for ticker, one in constituents.items():
        if ticker not in prices:
            raise RulebookError(f"There is no price for {quoted(ticker)}.")
        value = Decimal(1)
        for name, factor in {"price": prices[ticker], **vars(one)}.items():
            check_number(f"The {name.replace('_', ' ')} of {quoted(ticker)}", factor)
            value *= factor
        values[ticker] = value
    return values
