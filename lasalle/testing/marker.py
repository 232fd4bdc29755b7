"""Reads `@pytest.mark.exchange(...)`."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pytest

from lasalle.client.records import Price
from lasalle.files.settlements import read_settlements
from lasalle.market import MarketPlan, read_price_path
from lasalle.stack import StackOptions
from lasalle.testing.wall_time import wall_time
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbols import suggest
from lasalle_rulebook.times import parse_time

# An ordinary Tuesday in regular hours, on which every current product trades.
DEFAULT_TIME = "2026-09-01 09:00"

_Kinds = Mapping[str, tuple[tuple[type, ...], str]]
_KEYS: _Kinds = {
    "at": ((str, date), 'a time, like "2026-09-07 10:00"'),
    "settlements": ((Mapping, str, Path), 'a file, or prices like {"VX/U6": "18.00"}'),
    "notices": ((str, Path), "a file"),
    "seed": ((Integral,), "a whole number"),
    "speed": ((Real,), "a number"),
    "market": ((bool, Mapping), 'True, or a dict like {"symbols": ["VX"]}'),
}
_MARKET_KEYS: _Kinds = {
    "symbols": ((list, tuple), 'a list like ["VX", "FBT/U6"]'),
    "price_path": ((str, Path, list, tuple), "a file, or a list of (time, symbol, price)"),
}


@dataclass(frozen=True)
class Plan:
    stack: StackOptions
    settlements: Mapping[str, Price]
    market: MarketPlan | None


def read_markers(test: pytest.Item, kafka: str | None, redis: str | None) -> Plan:
    """For each key, the marker nearest to the test wins. Files are beside the test's own."""
    merged: dict[str, Any] = {}
    for marker in test.iter_markers("exchange"):
        if marker.args:
            raise ValueError('The exchange marker takes only keywords, like at="2026-09-07 10:00".')
        merged = {**marker.kwargs, **merged}
    given, folder = _checked(merged, _KEYS, "the exchange marker"), test.path.parent
    prices = given.get("settlements", {})
    return Plan(
        stack=StackOptions(
            at=parse_time(given.get("at", DEFAULT_TIME)),
            speed=float(given["speed"]) if "speed" in given else None,
            notices=folder / given["notices"] if "notices" in given else None,
            seed=int(given.get("seed", 0)),
            kafka=kafka,
            redis=redis,
            wall_time=wall_time,
        ),
        settlements=prices if isinstance(prices, Mapping) else read_settlements(folder / prices),
        market=_market(given.get("market", False), folder),
    )


def _market(wanted: bool | Mapping[str, Any], folder: Path) -> MarketPlan | None:
    if wanted is False:
        return None
    given = {} if wanted is True else _checked(wanted, _MARKET_KEYS, "market")
    path = given.get("price_path", ())
    points = read_price_path(folder / path if isinstance(path, str | Path) else path)
    return MarketPlan([str(symbol) for symbol in given.get("symbols", ())], points)


def _checked(given: Mapping[str, Any], keys: _Kinds, owner: str) -> dict[str, Any]:
    """The values that are not None."""
    for key, value in given.items():
        if key not in keys:
            known = f"the keys are {', '.join(keys)}.{suggest(str(key), keys)}"
            raise ValueError(f"{quoted(key)} is not a key of {owner}; {known}")
        kinds, description = keys[key]
        if value is not None and not isinstance(value, kinds):
            raise ValueError(f"In {owner}, {key} is {description}, not {quoted(value)}.")
    return {key: value for key, value in given.items() if value is not None}
