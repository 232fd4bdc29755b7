"""Reads TOML, and reports a mistake in it with its key and what is allowed."""

import codecs
import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from lasalle_rulebook.errors import RulebookError, quoted
from lasalle_rulebook.symbols import suggest
from lasalle_rulebook.value_kinds import Table

LARGEST_FILE_BYTES = 256 * 1024

# What a word processor, a mail or a web page leaves in pasted text.
_SPACES = re.compile(r"[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile(r"[\u00ad\u200b\u200e\u200f\u2060\ufeff]|^```\w* *$", re.MULTILINE)
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u2010\u2011\u2013\u2212", '"""\'\'----')

Checked = TypeVar("Checked", bound=Table)


def read_file(path: Path) -> dict[str, Any]:
    """The TOML in a user's file, in any encoding that an editor on Windows writes."""
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise RulebookError(f"the file cannot be read ({reason}).") from None
    if len(content) > LARGEST_FILE_BYTES:
        raise RulebookError(f"a notices file holds at most {LARGEST_FILE_BYTES // 1024} KiB.")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        if wide or b"\0" in content:
            raise RulebookError("the file is not text; save it as UTF-8.") from None
        # Only comments and names can be beyond ASCII, so another code page changes no rule.
        text = content.decode("cp1252", errors="replace")
    text = _INVISIBLE.sub("", _SPACES.sub(" ", re.sub(r"\r\n?", "\n", text)))
    try:
        return read_text(text)
    except RulebookError:
        # Curly quotes and dashes are right inside a name, so they are changed only on need.
        with suppress(RulebookError):
            return read_text(text.translate(_TYPOGRAPHY))
        raise


def read_text(text: str) -> dict[str, Any]:
    try:
        # A decimal stays text, so that no float touches a price.
        return tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))
    except ValueError as error:
        raise RulebookError(f"this is not valid TOML: {error}.{_line_of(error, text)}") from None
    except RecursionError:
        raise RulebookError("this is not valid TOML: it is nested too deeply.") from None


def _line_of(error: ValueError, text: str) -> str:
    """Sentences to append that show the line at fault, or "" if the error names none."""
    found = re.search(r"at line (\d+),", str(error))
    if found is None:
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip()
    return f' The line is {quoted(line)}; values look like 2027-03-10, 0.05, true and "text".'


def keys_of(table: type[Table]) -> dict[str, str]:
    """Each key of a table, and what it allows."""
    return {
        field.alias or name: field.description or "" for name, field in table.model_fields.items()
    }


def check(
    table: type[Checked], values: dict[str, Any], where: str = "", other_keys: Iterable[str] = ()
) -> Checked:
    """Validate one table. `where` names it, and `other_keys` are checked by the caller."""
    try:
        return table.model_validate(values)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing, and is the better thing to report.
        error = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
    allowed = keys_of(table)
    place = f"in {where}, " if where else ""
    if not error["loc"]:
        raise RulebookError(f"{place}{error['ctx']['error']}.")
    key = str(error["loc"][0])
    if error["type"] == "extra_forbidden":
        known = [*other_keys, *allowed]
        raise RulebookError(
            f"{place}{quoted(key)} is not a key; the keys are {', '.join(known)}."
            + suggest(key, known)
        )
    if error["type"] == "missing":
        raise RulebookError(f"{place}{key} is missing; it must be {allowed[key]}.")
    raise RulebookError(f"{place}{key} must be {allowed[key]}, not {quoted(error['input'])}.")
