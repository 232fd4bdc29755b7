"""An option chain: the calls and puts of one expiry, a row for each strike."""

from decimal import Decimal
from pathlib import Path

from lasalle.files.table import Row, read_table
from lasalle.files.text import FileError
from lasalle_settlement.indexes.vix import Quote, Strike

_COLUMNS = ("Strike", "Call Bid", "Call Ask", "Put Bid", "Put Ask")


def read_chain(path: Path) -> list[Strike]:
    strikes: dict[Decimal, Strike] = {}
    for row in read_table(path, _COLUMNS, optional=("Call Open", "Put Open"), headerless=True):
        strike = Strike(row.number("Strike"), _quote(row, "Call"), _quote(row, "Put"))
        if strikes.setdefault(strike.price, strike) != strike:
            raise row.error(f"the strike {strike.price} is given twice, with different prices.")
    if not strikes:
        raise FileError(path, "has a header but no strikes.")
    return list(strikes.values())


def _quote(row: Row, kind: str) -> Quote:
    """An empty bid is no bid. An empty ask is more likely a row that was cut short."""
    bid = row.number(f"{kind} Bid") if row.text(f"{kind} Bid") else Decimal()
    ask = row.number(f"{kind} Ask")
    if bid > ask:
        raise row.error(f"{kind} Bid, {bid}, is above {kind} Ask, {ask}.")
    return Quote(bid, ask, row.number(f"{kind} Open") if row.text(f"{kind} Open") else None)
