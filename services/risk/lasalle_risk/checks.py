"""Checks on the names, numbers and counts in a request."""

import re
from collections.abc import Collection, Hashable

from lasalle_proto.v1.risk_pb2 import Firm
from lasalle_rulebook.errors import quoted
from lasalle_runtime.errors import Refusal, invalid

# Too high to bind, and far from overflowing when it is weighted for a pool.
UNLIMITED = 10**12

_NAME = re.compile(r"[A-Za-z0-9_.-]{1,32}")


def check_name(name: str, what: str) -> None:
    if not _NAME.fullmatch(name):
        raise invalid(f'{what} is 1 to 32 letters, digits, "_", "-" or "."; {quoted(name)} is not.')


def check_range(value: int, field: str, least: int, most: int) -> None:
    if not least <= value <= most:
        raise invalid(f"{field} is from {least:,} to {most:,}; {value:,} is not.")


def check_choice(value: int, field: str, choices: Collection[int]) -> None:
    if value not in choices:
        raise invalid(f"{field} has no value {value}.")


def check_count(count: int, most: int, what: str) -> None:
    if count > most:
        raise Refusal("too_many", f"There may be at most {most:,} {what}.")


def check_distinct(items: Collection[Hashable], what: str) -> None:
    if len(set(items)) < len(items):
        raise invalid(f"Name each {what} only once.")


def efids_named(firm: Firm, efid: str) -> list[str]:
    """The one EFID that a request names, or else each of the firm's."""
    if efid and efid not in firm.efids:
        raise Refusal("unknown_efid", f"{firm.name} has no EFID {quoted(efid)}.")
    return [efid] if efid else list(firm.efids)
