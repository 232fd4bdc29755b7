"""The rulebook's answers as the API's messages."""

from collections.abc import Container, Iterable
from dataclasses import fields
from datetime import date, timedelta

import lasalle_rulebook as rulebook
from lasalle_proto.v1 import common_pb2 as api
from lasalle_rulebook.model import LAST_DAY
from lasalle_rulebook.times import to_ns
from lasalle_runtime.turns import pause


def phase(scheduled: rulebook.Phase) -> api.Phase.ValueType:
    return api.Phase.Value(f"PHASE_{scheduled.name}")


def period(scheduled: rulebook.Period) -> api.Period:
    return api.Period(
        phase=phase(scheduled.phase),
        start=to_ns(scheduled.start),
        end=to_ns(scheduled.end),
        business_day=scheduled.business_day.isoformat(),
    )


def periods(scheduled: Iterable[rulebook.Period]) -> list[api.Period]:
    return [period(one) for one in scheduled]


def product_day(listed: rulebook.ProductDay) -> api.ProductDay:
    pause()
    rules = {field.name: getattr(listed.product, field.name) for field in fields(listed.product)}
    return api.ProductDay(
        product=api.Product(**rules),
        periods=periods(listed.periods),
        contracts=map(_contract, listed.contracts),
        settlement_time=to_ns(listed.settlement_time) if listed.settlement_time else 0,
    )


def business_day(day: rulebook.BusinessDay) -> api.BusinessDay:
    return api.BusinessDay(
        date=day.date.isoformat(),
        previous_date=day.previous_date.isoformat(),
        next_date=day.next_date.isoformat(),
        start=to_ns(day.start),
        end=to_ns(day.end),
        opens=to_ns(day.opens),
        closes=to_ns(day.closes),
        follows_settlement=day.follows_settlement,
        closes_early=day.closes_early,
        products=map(product_day, day.products),
    )


def on_or_after(rules: rulebook.Rulebook, day: date) -> date:
    """The first Business Day from that date on."""
    while not rules.is_business_day(day):
        day += timedelta(days=1)
    return day


def last_day(rules: rulebook.Rulebook) -> date:
    """Returns the rulebook's last Business Day."""
    day = LAST_DAY
    while not rules.is_business_day(day):
        day -= timedelta(days=1)
    return day


def settlement_moments(day: api.BusinessDay) -> set[int]:
    """The moments at which settlement may publish something that matching must then apply."""
    return {day.closes, day.end, *(listed.settlement_time for listed in day.products)}


def boundaries(day: api.BusinessDay, roots: Container[str] | None = None) -> set[int]:
    """Returns the day's close and end, and when a product changes phase, settles or expires."""
    moments = {day.closes, day.end}
    for listed in day.products:
        if roots is None or listed.product.root in roots:
            moments.add(listed.settlement_time)
            moments.update(period.start for period in listed.periods)
            moments.update(contract.trading_ends for contract in listed.contracts)
    return moments


def _contract(contract: rulebook.Contract) -> api.Contract:
    return api.Contract(
        symbol=contract.symbol,
        final_settlement_date=contract.final_settlement_date.isoformat(),
        trading_ends=to_ns(contract.trading_ends),
        accountability=contract.accountability,
        underlying=contract.underlying,
    )
