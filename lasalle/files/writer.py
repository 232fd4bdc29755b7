"""Writes CSV in which no text can run as a spreadsheet formula."""

import csv
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import TextIO

Cell = str | int | Decimal | date | None

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_table(file: TextIO, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Pass numbers as numbers: only text is guarded. Open the file with newline=""."""
    writer = csv.writer(file)
    writer.writerow(map(_spell, columns))
    writer.writerows(map(_spell, row) for row in rows)


def _spell(cell: Cell) -> str:
    match cell:
        case None:
            return ""
        case Decimal():
            return f"{cell:f}"
        case date():
            return cell.isoformat()
        case str() if cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r")):
            return f"'{cell}"
    return str(cell)
