"""A row of a table, whose numbers and dates are read by the conventions that its file shows."""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, partial
from pathlib import Path
from typing import TypeVar

from lasalle.files.cells import POINT, is_blank, number_readings
from lasalle.files.dates import date_readings, in_chicago, year_may_lead
from lasalle.files.text import FileError
from lasalle_rulebook.errors import quoted

T = TypeVar("T")
_Reader = Callable[[str], Mapping[str, T]]


class Table:
    """What the rows of one file share."""

    def __init__(self, path: Path, delimiter: str) -> None:
        self.path = path
        self.delimiter = delimiter
        self.cells: set[str] = set()
        self._conventions: dict[_Reader[object], set[str]] = {}

    @cached_property
    def date_reader(self) -> _Reader[datetime.date]:
        return partial(date_readings, year_first=year_may_lead(self.cells))

    def conventions(self, read: _Reader[object]) -> set[str]:
        """The conventions shown by the cells that can be read in only one way."""
        if read not in self._conventions:
            certain = (readings for readings in map(read, self.cells) if len(readings) == 1)
            self._conventions[read] = {name for readings in certain for name in readings}
        return self._conventions[read]


@dataclass(frozen=True)
class Row:
    """One row of a table. Its cells go by the column names that the caller asked for."""

    line: int
    _cells: Mapping[str, str]
    _table: Table

    def text(self, column: str) -> str:
        """The cell without surrounding spaces; empty if an optional column is absent."""
        return self._cells.get(column, "")

    def has(self, column: str) -> bool:
        """Whether the cell has a value: it is neither empty nor a mark such as n/a."""
        return not is_blank(self.text(column))

    def number(self, column: str) -> Decimal:
        text, table = self.text(column), self._table
        values = self._values(column, "a number", number_readings)
        # Programs that separate by semicolons do so because their decimal mark is the comma.
        usual = len(values) > 1 and table.delimiter != ";" and "," not in text
        if usual and not table.conventions(number_readings):
            return number_readings(text)[POINT]
        advice = "Write it with another number of decimals and no thousands separator"
        return self._only(column, values, advice)

    def date(self, column: str) -> datetime.date:
        return self._only(column, self.possible_dates(column), "Write it as YYYY-MM-DD")

    def possible_dates(self, column: str) -> list[datetime.date]:
        """The date; or each that it could be, if the file does not settle it."""
        written = self._values(column, "a date", self._table.date_reader)
        local = [in_chicago(day, self.text(column)) for day in written]
        return list(dict.fromkeys(written + local))

    def written_date(self, column: str) -> datetime.date:
        """The date part of a time, in that time's own zone."""
        values = self._values(column, "a date", self._table.date_reader)
        return self._only(column, values, "Write it as YYYY-MM-DD HH:MM")

    def error(self, cause: str) -> FileError:
        return FileError(self._table.path, cause, self.line)

    def _values(self, column: str, kind: str, read: _Reader[T]) -> list[T]:
        """The cell's readings that the rest of the file does not rule out."""
        text = self.text(column)
        readings = read(text)
        values = list(dict.fromkeys(readings.values()))
        if not values:
            found = f"{quoted(text)} is not {kind}" if text else "is empty"
            raise self.error(f"{column} {found}.")
        if len(values) > 1 and len(shown := self._table.conventions(read)) == 1:
            return [readings[name] for name in shown if name in readings] or values
        return values

    def _only(self, column: str, values: list[T], advice: str) -> T:
        if len(values) > 1:
            either = " or ".join(map(str, values))
            raise self.error(f"{column} {self.text(column)!r} could be {either}. {advice}.")
        return values[0]
