"""Delivers a report as CSV or JSON, to standard output or a file."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import typer

from lasalle.cli.output import say, to_json
from lasalle.files.text import FileError
from lasalle.files.writer import Cell, write_table

Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write it to this file.")
]


def deliver(
    header: str, rows: Iterable[Sequence[Cell]], output: Path | None, as_json: bool
) -> None:
    """`header` is the CSV's first line. The file is touched only once the report is whole."""
    columns = header.split(",")
    text = _json(columns, rows) if as_json else _csv(columns, rows)
    if output is None:
        say(text.replace("\r\n", "\n").removesuffix("\n"))
        return
    try:
        output.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise FileError(output, f"cannot be written: {error.strerror}.") from None


def _csv(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    text = io.StringIO(newline="")
    write_table(text, columns, rows)
    return text.getvalue()


def _json(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    keys = [column.lower().replace(" ", "_") for column in columns]
    records = [dict(zip(keys, row, strict=True)) for row in rows]
    return to_json(records) + "\n"
