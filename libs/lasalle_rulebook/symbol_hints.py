"""What to tell someone whose symbol is not listed: what became of it, and what would work.

The symbol is read, not compared with every listed one, so a hint is cheap and is never a contract
that merely looks alike.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from lasalle_rulebook.symbols import MONTH_CODES, MONTH_NAMES, spread_symbol

_MONTHS = [name[:3].upper() for name in MONTH_NAMES]
_GAP = r"[ /._'-]{0,3}"
# A root, a week, a month and a year: VX/Z6, vx46-x26, VX Dec 2026, VX December or VX/ZZ6.
_TYPED = re.compile(
    rf"(?<![A-Z])(|[A-Z]{{2,8}}?)(\d\d?)?{_GAP}"
    rf"(?:({'|'.join(_MONTHS)})[A-Z]{{0,6}}{_GAP}(\d{{1,4}})?"
    rf"|([{MONTH_CODES}])\5?{_GAP}(\d{{1,4}}))",
    re.ASCII,
)
_WORD = re.compile("[A-Z]+")
_LONGEST_READ = 48
# A year further off than this is taken for a slip of the finger.
_LIKELY_YEARS = 15


class Listed(NamedTuple):
    symbol: str
    # As ISO text.
    final_settlement_date: str


@dataclass(frozen=True)
class Shelf:
    """What one product lists on a Business Day."""

    root: str
    day: date
    # Those that can still be traded, nearest first.
    contracts: Sequence[Listed]
    has_spreads: bool = True

    @cached_property
    def months(self) -> Sequence[Listed]:
        """Its monthly contracts, or all if it has none."""
        prefix = f"{self.root}/"
        return [one for one in self.contracts if one.symbol.startswith(prefix)] or self.contracts


def likely_root(text: str, roots: Collection[str]) -> str | None:
    """Returns the product that a symbol of any spelling seems to be in, allowing for one slip."""
    text = text[:_LONGEST_READ].upper()
    words = [*(typed[1] for typed in _read(text)), *_WORD.findall(text)][:4]
    exact = next((word for word in words if word in roots), None)
    alike = ((word, root) for word in words for root in roots if word[:1] == root[0])
    return exact or next((root for word, root in alike if _is_slip(word, root)), None)


def root_hint(text: str, roots: Collection[str]) -> str:
    """Returns the sentence to append for a product that is not one of these, if one is close."""
    root = likely_root(text, roots)
    return f" Did you mean {root}?" if root else ""


def contract_hint(text: str, day: date, contracts: Iterable[tuple[str, Listed]]) -> str:
    """Returns the sentences to append for a symbol, given each listed contract with its root."""
    by_root: dict[str, list[Listed]] = {}
    for root, contract in sorted(contracts, key=lambda pair: pair[1].final_settlement_date):
        by_root.setdefault(root, []).append(contract)
    meant = likely_root(text, by_root)
    if meant is None:
        return " Write a symbol like VX/Z6."
    return symbol_hint(text, Shelf(meant, day, by_root[meant], has_spreads=False))


def symbol_hint(text: str, shelf: Shelf) -> str:
    """Returns the sentences to append for a symbol that seems to be in that product."""
    if not shelf.contracts:
        return f" {shelf.root} has no contracts now."
    found = [_find(typed, shelf) for typed in _read(text)]
    legs = [one for one in found if isinstance(one, Listed)]
    if len(found) == 1:
        return f" Did you mean {legs[0].symbol}?" if legs else f" {found[0]} {_front_month(shelf)}"
    if not found or not shelf.has_spreads or len(shelf.contracts) < 2:
        return f" {_front_month(shelf)}"
    if len(set(legs)) == len(found) == 2:
        return f" Did you mean {_calendar(legs)}?"
    months = shelf.months
    return f" Write a spread like {_calendar(months if months[1:] else shelf.contracts)}."


def front_month(shelf: Shelf) -> str:
    return shelf.months[0].symbol


def _read(text: str) -> Iterator[re.Match[str]]:
    """Yields the first three contracts in the text, which tell a calendar from other spreads."""
    return islice(_TYPED.finditer(text[:_LONGEST_READ].upper()), 3)


def _front_month(shelf: Shelf) -> str:
    return f"The front month is {front_month(shelf)}."


def _calendar(legs: Sequence[Listed]) -> str:
    near, far = sorted(legs[:2], key=lambda leg: leg.final_settlement_date)
    return spread_symbol([(near.symbol, -1), (far.symbol, 1)])


def _find(typed: re.Match[str], shelf: Shelf) -> Listed | str:
    """Returns the contract that was meant, or a sentence on why there is none."""
    _, week, name, digits, code, code_digits = typed.groups("")
    month = _MONTHS.index(name) + 1 if name else MONTH_CODES.index(code) + 1
    today = shelf.day
    year = _year(digits or code_digits, month, today)
    prefix = f"{year}-{month:02}"
    for one in shelf.contracts if week else shelf.months:
        final = one.final_settlement_date
        if final.startswith(prefix) and (not week or _week(date.fromisoformat(final)) == int(week)):
            return one
    passed = not week or int(week) <= _week(today)
    if (year, month, not passed) <= (today.year, today.month, False):
        return "It has expired."
    return "That week is not listed yet." if week else "That month is not listed yet."


def _year(digits: str, month: int, today: date) -> int:
    if not digits:
        return today.year + (month < today.month)
    year = int(digits) + (2000 if len(digits) == 2 else 0)
    if abs(year - today.year) <= _LIKELY_YEARS:
        return year
    return today.year + (year - today.year + 5) % 10 - 5


def _week(day: date) -> int:
    return (day.timetuple().tm_yday - 1) // 7 + 1


def _is_slip(word: str, root: str) -> bool:
    """Whether they differ by the order of their letters, or by one letter after the first."""
    if len(word) < 2 or word[0] != root[0] or abs(len(word) - len(root)) > 1:
        return False
    shorter, longer = sorted((word, root), key=len)
    if len(word) != len(root):
        return any(longer[:at] + longer[at + 1 :] == shorter for at in range(len(longer)))
    one_differs = sum(map(str.__ne__, word, root)) == 1
    return sorted(word) == sorted(root) or (one_differs and len(word) > 2)
