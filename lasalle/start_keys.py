"""The keys that say how a test's exchange starts: those of the marker, `start` and `reset`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, TypedDict

from lasalle.files.price_paths import Point, read_price_path
from lasalle.files.settlements import read_settlements
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbols import suggest
from lasalle_rulebook.times import parse_time

# An ordinary Tuesday in regular hours, on which every current product trades.
DEFAULT_TIME = "2026-09-01 09:00"
USUAL_MONTHS = 2
MAX_MONTHS = 9

_Prices = Mapping[str, Decimal | str | int]


class StartKeys(TypedDict, total=False):
    """docs/testing.md explains each. None is the same as leaving one out."""

    at: datetime | date | str | None
    speed: float | None
    seed: int | None
    settlements: _Prices | Path | str | None
    notices: Path | str | None
    market: bool | Mapping[str, Any] | None
    gateways: bool | None


@dataclass(frozen=True)
class MarketPlan:
    """What the simulated market trades."""

    # Products, contracts and spreads; with none, the default products. The path's are added.
    symbols: Sequence[str] = ()
    path: Sequence[Point] = ()
    # How many of each product's front months.
    months: int = USUAL_MONTHS

    def __post_init__(self) -> None:
        if not 1 <= self.months <= MAX_MONTHS:
            raise ValueError(f"The market trades 1 to {MAX_MONTHS} months, not {self.months}.")


@dataclass(frozen=True)
class Start:
    """The keys with their files read. None stands for one that was left out."""

    at: int | None
    speed: float | None
    seed: int | None
    settlements: _Prices | None
    notices: Path | None
    market: MarketPlan | Literal[False] | None
    gateways: bool | None = None


_Kinds = Mapping[str, tuple[tuple[type, ...], str]]
_KEYS: _Kinds = {
    "at": ((str, date), 'a time, like "2026-09-07 10:00"'),
    "settlements": ((Mapping, str, Path), 'a file, or prices like {"VX/U6": "18.00"}'),
    "notices": ((str, Path), "a file"),
    "seed": ((Integral,), "a whole number"),
    "speed": ((Real,), "a number"),
    "market": ((bool, Mapping), 'True, or a dict like {"symbols": ["VX"]}'),
    "gateways": ((bool,), "True or False"),
}
_MARKET_KEYS: _Kinds = {
    "symbols": ((list, tuple), 'a list like ["VX", "FBT/U6"]'),
    "price_path": ((str, Path, list, tuple), "a file, or a list of (time, symbol, price)"),
    "months": ((Integral,), "a whole number"),
}


def read_keys(keys: Mapping[str, Any], owner: str, folder: Path = Path()) -> Start:
    """Checks the keys, and reads the files that they name in a folder. An error names `owner`."""
    given = _checked(keys, _KEYS, owner)
    prices = given.get("settlements")
    return Start(
        at=parse_time(given["at"]) if "at" in given else None,
        speed=float(given["speed"]) if "speed" in given else None,
        seed=int(given["seed"]) if "seed" in given else None,
        settlements=read_settlements(folder / prices) if isinstance(prices, str | Path) else prices,
        notices=(folder / given["notices"]).absolute() if "notices" in given else None,
        market=_market(given.get("market"), folder),
        gateways=given.get("gateways"),
    )


def _market(
    wanted: bool | Mapping[str, Any] | None, folder: Path
) -> MarketPlan | Literal[False] | None:
    if wanted is None or wanted is False:
        return wanted
    given = {} if wanted is True else _checked(wanted, _MARKET_KEYS, "market")
    path = given.get("price_path", ())
    points = read_price_path(folder / path if isinstance(path, str | Path) else path)
    symbols = [str(symbol) for symbol in given.get("symbols", ())]
    return MarketPlan(symbols, points, int(given.get("months", USUAL_MONTHS)))


def _checked(given: Mapping[str, Any], keys: _Kinds, owner: str) -> dict[str, Any]:
    """Returns the values that are not None, or refuses an unknown key or a wrong kind of value."""
    for key, value in given.items():
        if key not in keys:
            known = f"the keys are {', '.join(keys)}.{suggest(str(key), keys)}"
            raise ValueError(f"{quoted(key)} is not a key of {owner}; {known}")
        kinds, description = keys[key]
        if value is not None and not isinstance(value, kinds):
            raise ValueError(f"In {owner}, {key} is {description}, not {quoted(value)}.")
    return {key: value for key, value in given.items() if value is not None}
