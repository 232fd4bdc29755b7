"""Reads TOML, and reports a mistake in it with its key and what is allowed."""

import codecs
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from lasalle_rulebook.errors import RulebookError, quoted
from lasalle_rulebook.symbols import suggest
from lasalle_rulebook.value_kinds import Table

LARGEST_FILE_BYTES = 256 * 1024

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
    return read_text(text)


def read_text(text: str) -> dict[str, Any]:
    try:
        # A decimal stays text, so that no float touches a price.
        return tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))
    except ValueError as error:
        raise RulebookError(f"this is not valid TOML: {error}.") from None
    except RecursionError:
        raise RulebookError("this is not valid TOML: it is nested too deeply.") from None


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
