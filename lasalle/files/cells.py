"""Reads numbers, and the lack of one, as spreadsheets in different countries spell them.

1,234 can be read in two ways. So a cell gives every reading, under the name of the convention that
gives it, and its row picks by the file's other cells.
"""

import re
from decimal import Decimal

POINT = "decimal point"
COMMA = "decimal comma"

_NUMBER_PATTERNS = {
    convention: re.compile(
        rf"(?P<sign>[-+]?)(?=[{mark}]?\d)"
        rf"(?P<whole>\d{{0,18}}|[1-9]\d{{0,2}}(?:[{grouping} '\u2019]\d{{3}}){{1,5}})"
        rf"(?:[{mark}](?P<fraction>\d{{0,30}}))?(?P<exponent>e[-+]?\d\d?)?",
        re.ASCII | re.IGNORECASE,
    )
    for convention, mark, grouping in ((POINT, ".", ","), (COMMA, ",", "."))
}
_NO_VALUE = re.compile(
    r"|#?n/?a|n\.a\.?|<na>|nan|nat|null|none|nil|\.|\$? *[-\u2010-\u2015\u2212]+", re.IGNORECASE
)


def is_blank(text: str) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return bool(_NO_VALUE.fullmatch(text))


def number_readings(text: str) -> dict[str, Decimal]:
    # Cboe puts a star after a price that the exchange set at its discretion.
    text = text.removesuffix("*").replace("\u2212", "-").replace("$", "").strip()
    text = re.sub(r"^\((.*)\)$", r"-\1", text)
    readings = {}
    for convention, pattern in _NUMBER_PATTERNS.items():
        if match := pattern.fullmatch(text):
            parts = match.groupdict("")
            whole = re.sub(r"\D", "", parts["whole"])
            number = f"{parts['sign']}0{whole}.{parts['fraction']}{parts['exponent']}"
            readings[convention] = Decimal(number)
    return readings
