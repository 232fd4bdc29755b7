"""Reads the market's usual products, prices and curves from defaults.toml."""

import tomllib
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

from lasalle.client.codec import to_units
from lasalle.client.records.calendar import Product

# The level of a product from a notices file, in ticks.
UNKNOWN_LEVEL_TICKS = 2000
_DAYS_IN_YEAR = 365

_DEFAULTS = tomllib.loads(files(__package__).joinpath("defaults.toml").read_text("utf-8"))
DEFAULT_PRODUCTS: list[str] = _DEFAULTS["products"]


@dataclass(frozen=True)
class Shape:
    """A product's usual curve, by days to expiry."""

    carry: float
    days: Sequence[int] = (0,)
    premium: Sequence[float] = (0,)
    response: Sequence[float] = (100,)

    def height(self, days: int) -> float:
        """Returns a contract's price as a multiple of the spot price."""
        percent = interpolate(self.days, self.premium, days) + self.carry * days / _DAYS_IN_YEAR
        return 1 + percent / 100

    def share(self, days: int, moved_days: int) -> float:
        """Returns the part of another contract's move that a contract makes, at most all of it."""
        own, moved = (interpolate(self.days, self.response, each) for each in (days, moved_days))
        return min(own / moved, 1)


def usual_shape(root: str) -> Shape:
    return Shape(_DEFAULTS["carry"].get(root, 0), **_DEFAULTS["shapes"].get(root, {}))


def usual_level(root: str, product: Product) -> int:
    return to_units(_DEFAULTS["levels"].get(root, UNKNOWN_LEVEL_TICKS * product.tick))


def interpolate(days: Sequence[int], values: Sequence[float], day: int) -> float:
    """Returns the value on the line between two points, or that of the nearest end."""
    after = bisect_left(days, day)
    if after in (0, len(days)):
        return values[min(after, len(days) - 1)]
    part = (days[after] - day) / (days[after] - days[after - 1])
    return values[after] + (values[after - 1] - values[after]) * part
