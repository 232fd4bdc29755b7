"""Symbols as the exchange writes them, and as people type them."""

import difflib
import re
from collections.abc import Iterable

from lasalle_rulebook.errors import RulebookError, quoted

MONTH_CODES = "FGHJKMNQUVXZ"
# In English, whatever the locale.
MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip

# What follows a root: a week or an option's weekday, the month, the year, an option's strike.
_EXPIRY = re.compile(
    rf"(\d\d?|\d[A-E])?/?[{MONTH_CODES}](\d\d?|\d{{4}})( *[CP] *\d+(\.\d+)?)?", re.ASCII
)
_LEG = re.compile(r"\s*([A-Z0-9/]+)\s*:\s*([1-9]\d{0,3})\s*:\s*([BS])\s*", re.ASCII)
_LONGEST_SYMBOL = 1000


def spellings(symbol: str, final_settlement_date: str) -> list[str]:
    """Every upper-case way to type a listed contract, its own symbol first."""
    prefix, expiry = symbol.split("/")
    year = final_settlement_date[:4]
    # People drop the zero of an early week: VX1/F7 for VX01/F7.
    prefixes = (prefix, re.sub(r"0([1-9])$", r"\1", prefix))
    typed = (
        f"{start}{slash}{expiry[0]}{digits}"
        for start in prefixes
        for slash in ("/", "")
        for digits in (year[3:], year[2:], year)
    )
    return list(dict.fromkeys((symbol, *typed)))


def full_symbol(symbol: str, final_settlement_date: str) -> str:
    """Returns the spelling with the whole year, like VX/Z2026, which no other contract has."""
    prefix, expiry = symbol.split("/")
    return f"{prefix}/{expiry[0]}{final_settlement_date[:4]}"


def root_of(symbol: str, roots: Iterable[str]) -> str | None:
    """The product of an outright, spread or option symbol, or None if it names no product."""
    first_leg = symbol.partition(":")[0].strip().upper()
    fitting = (
        root
        for root in roots
        if first_leg == root
        or (first_leg.startswith(root) and _EXPIRY.fullmatch(first_leg, len(root)))
    )
    return max(fitting, key=len, default=None)


def parse_spread(text: str) -> list[tuple[str, int]] | None:
    """A spread's legs and their ratios, negative where sold. None if this is not a spread."""
    if ":" not in text:
        return None
    parts = text.upper().split("-") if len(text) <= _LONGEST_SYMBOL else []
    legs = [leg for part in parts if (leg := _LEG.fullmatch(part))]
    if len(legs) < 2 or len(legs) < len(parts):
        raise RulebookError(
            f"{quoted(text)} is not a spread; write two or more legs like VX/X6:1:S - VX/Z6:1:B."
        )
    return [(leg[1], int(leg[2]) if leg[3] == "B" else -int(leg[2])) for leg in legs]


def spread_symbol(legs: Iterable[tuple[str, int]]) -> str:
    """Write a spread like VX/X6:1:S - VX/Z6:1:B."""
    return " - ".join(f"{leg}:{abs(ratio)}:{'B' if ratio > 0 else 'S'}" for leg, ratio in legs)


def suggest(text: str, known: Iterable[str]) -> str:
    """A sentence to append that names the closest known word, or "" if none is close."""
    words = {word.upper(): word for word in known}
    close = difflib.get_close_matches(text[:_LONGEST_SYMBOL].strip().upper(), words, n=1)
    return f" Did you mean {words[close[0]]}?" if close else ""
