"""Text, tables and JSON on the terminal."""

import dataclasses
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NoReturn

import typer

# Names and notes come from other users, and must not move the cursor or recolour the screen.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def group(help: str) -> typer.Typer:
    return typer.Typer(
        help=help,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={
            "help_option_names": ["-h", "--help"],
            "terminal_width": 100,
            # Commands and choices, such as BUY and GTC, are taken in either case.
            "token_normalize_func": str.lower,
        },
    )


def say(text: str, *, err: bool = False) -> None:
    plain = _CONTROL_CHARACTERS.sub(lambda match: ascii(match[0])[1:-1], text)
    typer.echo(plain.encode(errors="replace").decode(), err=err)


def warn(text: str) -> None:
    say(text, err=True)


def fail(text: str) -> NoReturn:
    """Ends the command with status 1, because something that it checks does not hold."""
    warn(f"lasalle: {text}")
    raise typer.Exit(1)


def shows_progress() -> bool:
    return sys.stderr.isatty()


@contextmanager
def progress(title: str) -> Iterator[Callable[[float, float], None]]:
    """Gives `show(done, total)`. The bar is drawn on a terminal only, and is gone at the end."""
    if not shows_progress():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, visible=False)
        yield lambda done, total: bar.update(task, completed=done, total=total, visible=True)


def to_json(value: object) -> str:
    return json.dumps(_jsonable(value), indent=2)


def say_json(value: object) -> None:
    typer.echo(to_json(value))


def say_json_line(value: object) -> None:
    typer.echo(json.dumps(_jsonable(value)))


def say_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers are aligned to the right."""
    body = list(rows)
    if not body:
        say("None.")
        return
    lines = [list(columns), *([spell(cell) for cell in row] for row in body)]
    for place in range(len(columns)):
        width = max(len(line[place]) for line in lines)
        numeric = any(type(row[place]) in (int, Decimal) for row in body)
        for line in lines:
            line[place] = line[place].rjust(width) if numeric else line[place].ljust(width)
    say("\n".join("  ".join(line).rstrip() for line in lines))


def say_records(records: Iterable[Any], fields: str, as_json: bool) -> None:
    """A table of the fields named, or JSON with all that the records have."""
    if as_json:
        say_json(list(records))
    else:
        names = fields.split()
        rows = ([getattr(record, name) for name in names] for record in records)
        say_table([name.replace("_", " ").capitalize() for name in names], rows)


def spell(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case datetime():
            return f"{value:%a %Y-%m-%d %H:%M:%S}".removesuffix(":00")
        case tuple():
            return ", ".join(map(spell, value))
    return str(value).replace("\n", " ")


def _jsonable(value: Any) -> Any:
    """Decimals become strings, so that no reader turns a price into a float."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    match value:
        case dict():
            return {key: _jsonable(each) for key, each in value.items()}
        case list() | tuple():
            return [_jsonable(each) for each in value]
        case date():
            return value.isoformat()
        case Decimal():
            return f"{value:f}"
    return value
