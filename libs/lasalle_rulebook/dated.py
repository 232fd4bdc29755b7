"""Values that change on dates."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Generic, TypeVar

from lasalle_rulebook.model import Product

if TYPE_CHECKING:
    from lasalle_rulebook.holidays import Calendar
    from lasalle_rulebook.schema import ExchangeTerms, Terms

Value = TypeVar("Value")


class Dated(Generic[Value]):
    """A value for every day. The earliest one also holds before its date."""

    def __init__(self, changes: dict[date, Value]) -> None:
        self.dates = sorted(changes)
        self.values = [changes[day] for day in self.dates]

    def on(self, day: date) -> Value:
        return self.values[max(bisect_right(self.dates, day) - 1, 0)]


@dataclass(frozen=True, eq=False)
class History:
    """One product through time."""

    root: str
    first: date
    # The first date on which it is no longer listed.
    until: date | None
    terms: "Dated[Terms]"
    product: Dated[Product]

    def is_listed(self, day: date) -> bool:
        return self.first <= day and (self.until is None or day < self.until)


@dataclass(frozen=True)
class Rules:
    """All the rule data, checked."""

    exchange: "Dated[ExchangeTerms]"
    calendar: "Calendar"
    products: dict[str, History]
