"""The row of units that some files have under their header."""

import re
from collections.abc import Sequence
from contextlib import suppress

from lasalle.files.cells import is_blank
from lasalle.files.row import Row
from lasalle.files.text import FileError
from lasalle_rulebook.errors import quoted

# These change what the values under them mean, so they cannot be passed over.
_SCALE = re.compile(
    r"\b(thousands?|[mb]illions?|mn|bn|cents?|bps?|'?000s?|utc|gmt|[ep][sd]?t)\b", re.IGNORECASE
)
_PERCENT = re.compile(r"%|\b(percent|pct)\b", re.IGNORECASE)
_UNIT = re.compile(
    r"^[(\[].*[)\]]$|[$\u20ac\u00a3#]|\b[ymdh]{2,4}[-/.:][ymd]{2}"
    r"|\b(usd|eur|gbp|dollars?|points?|pts?|shares|units?|count|number|ratio|factor|fraction"
    r"|decimal|float|price|text|string|date|time|chicago)\b",
    re.IGNORECASE,
)


def without_units(rows: list[Row], columns: Sequence[str]) -> list[Row]:
    """Drops the first row if it names a unit and has no digit, and so cannot be data."""
    units = {column: rows[0].text(column) for column in columns} if rows else {}
    named = [text for text in units.values() if not is_blank(text)]
    if any(re.search(r"\d", _SCALE.sub("", text)) for text in named):
        return rows
    if not any(kind.search(text) for text in named for kind in (_UNIT, _PERCENT)):
        return rows
    for column, text in units.items():
        if _SCALE.search(text) or (_PERCENT.search(text) and _exceeds_one(rows[1:], column)):
            raise rows[0].error(
                f"{column} is in {quoted(text)}, but units are not converted. Write numbers in "
                "full, 98% as 0.98, and times with their offset; then remove this row."
            )
    return rows[1:]


def _exceeds_one(rows: list[Row], column: str) -> bool:
    for row in rows:
        with suppress(FileError):
            if row.number(column) > 1:
                return True
    return False
