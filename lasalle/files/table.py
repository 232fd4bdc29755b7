"""The one reader of CSV files."""

import csv
import datetime
import difflib
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import TypeVar

from lasalle.files.cells import POINT, date_readings, number_readings
from lasalle.files.text import FileError, read_text
from lasalle_rulebook.errors import quoted

MAX_TITLE_ROWS = 50

# The comma comes last, because the other layouts may have it inside their numbers.
_DELIMITERS = "\t;|,"
_TOTALS = ("total", "totals", "grandtotal")

T = TypeVar("T")
_Readings = Callable[[str], Mapping[str, T]]


@dataclass(frozen=True)
class Row:
    """One row of a table. Its cells go by the column names that the caller asked for."""

    line: int
    _cells: Mapping[str, str]
    _table: "_Table"

    def text(self, column: str) -> str:
        """The cell without surrounding spaces; empty if an optional column is absent."""
        return self._cells.get(column, "")

    def number(self, column: str) -> Decimal:
        # Programs that separate by semicolons do so because their decimal mark is the comma.
        usual = None if self._table.delimiter == ";" else POINT
        advice = "Write it with another number of decimals and no thousands separator"
        return self._read(column, "a number", number_readings, advice, usual)

    def date(self, column: str) -> datetime.date:
        return self._read(column, "a date", date_readings, "Write it as YYYY-MM-DD")

    def possible_dates(self, column: str) -> list[datetime.date]:
        """The date; or both readings, if the file does not tell its days from its months."""
        readings = date_readings(self.text(column))
        if readings and len(self._table.conventions(date_readings)) != 1:
            return list(dict.fromkeys(readings.values()))
        return [self.date(column)]

    def error(self, cause: str) -> FileError:
        return FileError(self._table.path, cause, self.line)

    def _read(
        self, column: str, kind: str, read: _Readings[T], advice: str, usual: str | None = None
    ) -> T:
        text = self.text(column)
        readings = read(text)
        values = list(dict.fromkeys(readings.values()))
        if not values:
            found = f"{quoted(text)} is not {kind}" if text else "is empty"
            raise self.error(f"{column} {found}.")
        if len(values) == 1:
            return values[0]
        conventions = self._table.conventions(read)
        if len(conventions) == 1:
            return readings[next(iter(conventions))]
        if usual and not conventions and "," not in text:
            return readings[usual]
        raise self.error(f"{column} {text!r} could be {values[0]} or {values[1]}. {advice}.")


class _Table:
    def __init__(self, path: Path, delimiter: str) -> None:
        self.path = path
        self.delimiter = delimiter
        self.cells: list[str] = []
        self._conventions: dict[_Readings[object], set[str]] = {}

    def conventions(self, read: _Readings[object]) -> set[str]:
        """The conventions shown by the cells that can be read in only one way."""
        if read not in self._conventions:
            certain = (readings for readings in map(read, self.cells) if len(readings) == 1)
            self._conventions[read] = {name for readings in certain for name in readings}
        return self._conventions[read]


def read_table(
    path: Path, columns: Sequence[str], *, optional: Sequence[str] = (), headerless: bool = False
) -> list[Row]:
    """Reads the rows under the header that names all of `columns`, in any order and letter case.

    With `headerless`, a file of numbers may leave the header out and give `columns` in order.
    """
    text = read_text(path)
    for delimiter in _DELIMITERS:
        records = _records(path, text, delimiter)
        table, top = _Table(path, delimiter), list(islice(records, MAX_TITLE_ROWS))
        for place, (line, cells) in enumerate(top):
            if set(map(_key, columns)) <= set(map(_key, cells)):
                places = _places(path, line, cells, [*columns, *optional])
                return _rows(table, cells, places, [*top[place + 1 :], *records])
        if headerless and (start := _first_of_numbers(path, top, columns)) is not None:
            places = {column: place for place, column in enumerate(columns)}
            return _rows(table, columns, places, [*top[start:], *records])
    raise FileError(path, f"has no header row with the columns {', '.join(columns)}.")


def _records(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line and without its trailing empty cells."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            cells = [_clean(cell) for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise FileError(path, f"this row cannot be read: {error}.", line) from None


def _first_of_numbers(
    path: Path, top: list[tuple[int, list[str]]], columns: Sequence[str]
) -> int | None:
    """Where a table without a header starts. One bad cell must not make a row pass for a title."""
    for place, (_, cells) in enumerate(top):
        if 2 * sum(bool(number_readings(cell)) for cell in cells) > len(columns):
            # Under a header in other words, the columns may be in another order.
            if place and len(top[place - 1][1]) >= len(columns):
                cause = f"this header does not name the columns {', '.join(columns)}."
                raise FileError(path, cause, top[place - 1][0])
            return place
    return None


def _places(path: Path, line: int, header: list[str], columns: list[str]) -> dict[str, int]:
    keys = [_key(cell) for cell in header]
    unused = sorted(set(keys) - set(map(_key, columns)))
    for column in columns:
        if keys.count(_key(column)) > 1:
            raise FileError(path, f"the header has {column} twice.", line)
        # A misspelt optional column would otherwise be ignored without a word.
        near = difflib.get_close_matches(_key(column), unused, n=1, cutoff=0.8)
        if near and _key(column) not in keys:
            found = header[keys.index(near[0])]
            raise FileError(path, f"the header has {found!r}. Did you mean {column}?", line)
    return {column: keys.index(_key(column)) for column in columns if _key(column) in keys}


def _rows(
    table: _Table,
    header: Sequence[str],
    places: Mapping[str, int],
    records: list[tuple[int, list[str]]],
) -> list[Row]:
    if records and _key(next(filter(None, records[-1][1]))) in _TOTALS:
        records = records[:-1]
    rows = []
    for line, cells in records:
        if len(cells) > len(header):
            cause = f"this row has {len(cells)} cells, but there are {len(header)} columns."
            advice = f"Put quotes around any cell that contains {table.delimiter!r}."
            raise FileError(table.path, f"{cause} {advice}", line)
        # Files that were joined end to end repeat their header.
        if cells != header:
            named = {column: cells[place] for column, place in places.items() if place < len(cells)}
            table.cells.extend(named.values())
            rows.append(Row(line, named, table))
    return rows


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("\u200b", "").strip()


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()
