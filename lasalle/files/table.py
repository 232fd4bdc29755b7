"""The one reader of CSV files."""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from lasalle.files.cells import is_blank, number_readings
from lasalle.files.row import Row, Table
from lasalle.files.text import FileError, read_text
from lasalle.files.units import without_units

MAX_TITLE_ROWS = 50
EXPIRY = "Expiration Date"

# The comma comes last, because the other layouts may have it inside their numbers.
_DELIMITERS = "\t;|,"
_TOTALS = ("total", "totals", "grandtotal")
_OTHER_NAMES = {
    EXPIRY: ("Expiration", "Expiration Day", "Expiry", "Expiry Date", "Final Settlement Date")
}
# How alike a misspelling is. Expiration Time is another column, and no slip for the date.
_LIKENESS, _LIKENESS_OF_EXPIRY = 0.8, 0.9


class _Record(NamedTuple):
    line: int
    # Without the empty cells at the end, which `width` counts.
    cells: list[str]
    width: int


def read_table(
    path: Path,
    columns: Sequence[str],
    *,
    optional: Sequence[str] = (),
    headerless: bool = False,
    rename: Callable[[list[str]], list[str]] = list,
) -> list[Row]:
    """Reads the rows under the header that names all of `columns`, in any order and letter case.

    With `headerless`, a file of numbers may leave the header out and give `columns` in order.
    `rename` turns the header of another layout into these names.
    """
    text = read_text(path)
    fewest_missing, likeliest_line = list(columns), None
    for delimiter in _DELIMITERS:
        records = _records(path, text, delimiter)
        table, top = Table(path, delimiter), list(islice(records, MAX_TITLE_ROWS))
        for place, (line, cells, _) in enumerate(top):
            names = rename(cells)
            keys = set(map(name_key, names))
            missing = [column for column in columns if name_key(column) not in keys]
            if not missing:
                places = _places(path, line, names, [*columns, *optional])
                rows = _rows(table, cells, places, [*top[place + 1 :], *records])
                return without_units(rows, list(places))
            if len(missing) < len(fewest_missing):
                fewest_missing, likeliest_line = missing, line
        start = _first_of_numbers(top, columns) if headerless else None
        if start is not None and (likeliest_line is None or likeliest_line > top[start].line):
            # Under a header in other words, the columns may be in another order.
            if not start or len(top[start - 1].cells) < len(columns):
                return _rows_in_order(table, columns, [*top[start:], *records])
            likeliest_line = top[start - 1].line
    if likeliest_line is None:
        raise FileError(path, f"has no header row with the columns {', '.join(columns)}.")
    cause = f"this header does not name a {' or '.join(fewest_missing)} column"
    raise FileError(path, f"{cause}. Add the missing column, or rename one.", likeliest_line)


def name_key(name: str) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name).casefold()


def _records(path: Path, text: str, delimiter: str) -> Iterator[_Record]:
    """Each row that is not blank."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            cells = [_clean(cell) for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            # A row of dashes is blank too, but a lone NA may be a ticker.
            if any(cell.isalpha() or not is_blank(cell) for cell in cells):
                yield _Record(line, cells, len(record))
            line = reader.line_num + 1
    except csv.Error as error:
        raise FileError(path, f"this row cannot be read: {error}.", line) from None


def _first_of_numbers(top: list[_Record], columns: Sequence[str]) -> int | None:
    """Where a table without a header starts. Bad or empty cells must not make a row a title."""
    for place, (_, cells, width) in enumerate(top):
        numbers = sum(bool(number_readings(cell)) for cell in cells)
        only_numbers = numbers == sum(not is_blank(cell) for cell in cells)
        if 2 * numbers > len(columns) or (only_numbers and width >= len(columns)):
            return place
    return None


def _rows_in_order(table: Table, columns: Sequence[str], records: list[_Record]) -> list[Row]:
    """Without a header, nothing tells which cell a short row lacks."""
    needed = f"Without a header, every row needs {len(columns)} cells: {', '.join(columns)}."
    if (widest := max(len(record.cells) for record in records)) < len(columns):
        raise FileError(table.path, f"the {columns[widest]} column is missing. {needed}")
    rows = _rows(table, columns, {column: place for place, column in enumerate(columns)}, records)
    for record, row in zip(records, rows, strict=False):
        if record.width < len(columns):
            raise row.error(f"{columns[record.width]} is empty. {needed}")
    return rows


def _places(path: Path, line: int, header: list[str], columns: list[str]) -> dict[str, int]:
    keys = [name_key(cell) for cell in header]
    unused = sorted(set(keys) - set(map(name_key, columns)))
    places = {}
    for column in columns:
        names = map(name_key, (column, *_OTHER_NAMES.get(column, ())))
        if key := next((name for name in names if name in keys), None):
            if keys.count(key) > 1:
                raise FileError(path, f"the header has {column} twice.", line)
            places[column] = keys.index(key)
            continue
        # A misspelt optional column would otherwise be ignored without a word.
        likeness = _LIKENESS_OF_EXPIRY if column == EXPIRY else _LIKENESS
        if near := difflib.get_close_matches(name_key(column), unused, n=1, cutoff=likeness):
            found = header[keys.index(near[0])]
            raise FileError(path, f"the header has {found!r}. Did you mean {column}?", line)
    return places


def _rows(
    table: Table, header: Sequence[str], places: Mapping[str, int], records: list[_Record]
) -> list[Row]:
    if records and name_key(next(filter(None, records[-1].cells))) in _TOTALS:
        records = records[:-1]
    rows = []
    for line, cells, _ in records:
        if len(cells) > len(header):
            cause = f"this row has {len(cells)} cells, but there are {len(header)} columns."
            advice = f"Put quotes around any cell that contains {table.delimiter!r}."
            raise FileError(table.path, f"{cause} {advice}", line)
        # Files that were joined end to end repeat their header.
        if cells != header:
            named = {column: cells[place] for column, place in places.items() if place < len(cells)}
            table.cells.update(named.values())
            rows.append(Row(line, named, table))
    return rows


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("\u200b", "").strip()
