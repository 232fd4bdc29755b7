"""Reads a scenario's `market`: true, or the symbols to quote and the prices to follow."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from pydantic import model_validator

from lasalle.client.codec import to_units
from lasalle.files.price_paths import Point
from lasalle.files.text import FileError
from lasalle.market import MarketPlan, read_price_path
from lasalle.market.defaults import DEFAULT_PRODUCTS
from lasalle.scenarios.fields import Fields, Price, Text, TimeOrOffset, Whole, lower_keys
from lasalle.scenarios.source import Place, Source
from lasalle.start_keys import USUAL_MONTHS
from lasalle_rulebook import Rulebook, RulebookError
from lasalle_rulebook.symbols import parse_spread
from lasalle_rulebook.times import from_ns, to_ns


class PointFields(Fields):
    at: TimeOrOffset
    symbol: Text
    price: Price

    @model_validator(mode="before")
    @classmethod
    def _from_a_list(cls, content: Any) -> Any:
        """Takes [time, symbol, price] too, as the pytest marker does."""
        is_triple = isinstance(content, list) and len(content) == len(cls.model_fields)
        return dict(zip(cls.model_fields, content, strict=True)) if is_triple else content


class MarketFields(Fields):
    symbols: list[Text] = []  # noqa: RUF012 (pydantic copies it)
    # A list of points, or the path of a CSV file.
    price_path: Any = ()
    months: Whole = USUAL_MONTHS


class _Switch(Fields):
    market: bool


def read_market(
    source: Source, content: Any, start: datetime, rulebook: Rulebook
) -> MarketPlan | None:
    if not isinstance(content, dict):
        wanted = content is not None and _Switch.read({"market": content}, source, ()).market
        return MarketPlan() if wanted else None
    fields = MarketFields.read(lower_keys(content), source, ("market",))
    for index, name in enumerate(fields.symbols):
        check_listed(source, ("market", "symbols", index), name, start, rulebook, or_product=True)
    path = _read_path(source, fields.price_path, start, rulebook)
    try:
        return MarketPlan(fields.symbols, path, fields.months)
    except ValueError as error:
        raise source.error(("market", "months"), f"market.months: {error}") from None


def quoting(market: MarketPlan, symbol: str, start: datetime, rulebook: Rulebook) -> MarketPlan:
    """Returns the market with a system's symbol added, if it is to have the default products."""
    if market.symbols:
        return market
    listed = []
    for root in DEFAULT_PRODUCTS:
        with suppress(RulebookError):
            listed.append(rulebook.product(root, rulebook.business_day_of(start)).root)
    return replace(market, symbols=[*listed, symbol])


def check_listed(
    source: Source,
    place: Place,
    name: str,
    start: datetime,
    rulebook: Rulebook,
    *,
    or_product: bool = False,
) -> None:
    """Refuses a contract, or a leg of a spread, that is not listed at the start."""
    day = rulebook.business_day_of(start)
    try:
        if or_product and "/" not in name:
            rulebook.product(name, day)
        else:
            for leg, _ in parse_spread(name) or [(name, 1)]:
                rulebook.contract(leg, day)
    except RulebookError as error:
        raise source.error(place, f"{place[0]}.{place[1]}: {error}") from None


def _read_path(source: Source, content: Any, start: datetime, rulebook: Rulebook) -> list[Point]:
    place = ("market", "price_path")
    if isinstance(content, dict):
        raise source.error(place, "market.price_path: needs a list, or the path of a CSV file.")
    if not isinstance(content, str):
        return sorted(_read_points(source, content, start, rulebook), key=lambda point: point.time)
    try:
        points = read_price_path(source.beside(content))
    except FileError as error:
        raise source.error(place, f"market.price_path: {error}") from None
    for symbol in {point.symbol for point in points}:
        check_listed(source, place, symbol, start, rulebook)
    return points


def _read_points(
    source: Source, content: list[Any], start: datetime, rulebook: Rulebook
) -> Iterator[Point]:
    """Yields the points. A relative time counts from the scenario's start."""
    latest: dict[str, datetime] = {}
    for index, each in enumerate(content):
        place = ("market", "price_path", index)
        point = PointFields.read(each, source, place)
        symbol = point.symbol.upper()
        if symbol not in latest:
            check_listed(source, place, symbol, start, rulebook)
        time = start + point.at if isinstance(point.at, timedelta) else point.at
        if time < (before := latest.get(symbol, start)):
            cause = f"the path cannot go back from {before:%Y-%m-%d %H:%M:%S}."
            hint = " A relative time counts from the start." * isinstance(point.at, timedelta)
            raise source.error(place, f"market.price_path: {cause}{hint}")
        if point.price <= 0:
            raise source.error(place, "market.price_path: a price must be above zero.")
        try:
            rulebook.business_day_of(time)
        except RulebookError as error:
            raise source.error(place, f"market.price_path: {error}") from None
        latest[symbol] = time
        yield Point(from_ns(to_ns(time)), symbol, to_units(point.price))
