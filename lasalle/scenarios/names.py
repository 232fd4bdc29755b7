"""Finds the names in a scenario that nothing made, before an exchange starts.

A slip would otherwise make a new firm, port or account, of which "nothing happened" is true.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from itertools import filterfalse
from string import digits
from typing import Literal, NamedTuple

from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbols import suggest

MAIN_PORT = "main"
_REPEATED = re.compile(r"(.)\1+")

Kind = Literal["firm", "person", "port", "account", "EFID"]


class Use(Enum):
    # Such as the firm of an order.
    MAKES = auto()
    # Such as a firm's settings. They make it, but are no use if no step goes by that name.
    SETS_UP = auto()
    # Such as the port of a mass cancel. A new name is fine, unless it is close to another.
    MAY_MAKE = auto()
    # Such as a person's account, which may stay idle once the person has all that trade.
    LISTS = auto()
    # Such as the firm of a kill or an expectation.
    NEEDS = auto()


class Mention(NamedTuple):
    kind: Kind
    name: str
    use: Use = Use.NEEDS
    # Whose port, account or EFID it is.
    firm: str = ""


class Sighting(NamedTuple):
    mention: Mention
    line: int
    # The refusal that its step expects, if any.
    rejected: str | None = None


_HOW_TO_MAKE = {
    "firm": "No step trades for the firm {quoted}. One that only waits needs "
    "`firms: {{{name}: {{}}}}`.",
    "person": "No step makes a firm {quoted}, or gives accounts to a person of that name.",
    "port": "No step of {firm} sends an order on the port {quoted}, or configures it.",
    "account": "No order or report of {firm} names the account {quoted}.",
    "EFID": "{firm} has no EFID {quoted} among its `efids`.",
}


def slips(sightings: Iterable[Sighting]) -> Iterator[tuple[int, str]]:
    """Yields the line and the cause of each name that cannot be what was meant."""
    groups: dict[tuple[Kind, str], list[Sighting]] = defaultdict(list)
    for sighting in sightings:
        if sighting.mention.name:
            groups[sighting.mention.kind, sighting.mention.firm].append(sighting)
    # A firm is a person too, unless another owns its accounts.
    firms = groups.pop(("firm", ""), [])
    yield from _slips_among(firms, [])
    for (kind, _), group in groups.items():
        yield from _slips_among(group, _made(firms) if kind == "person" else [])


def _made(group: list[Sighting]) -> list[str]:
    making = (one.mention for one in group if one.mention.use in (Use.MAKES, Use.SETS_UP))
    return list({mention.name: None for mention in making})


def _slip_of(name: str, others: Iterable[str]) -> str:
    """Returns a hint if the name is close to another. A series, like MM and MM2, is no slip."""

    def in_series(other: str) -> bool:
        same_stem = other.rstrip(digits) == name.rstrip(digits)
        return same_stem and _REPEATED.sub(r"\1", other) != _REPEATED.sub(r"\1", name)

    return suggest(name, sorted(filterfalse(in_series, others)))


def _slips_among(group: list[Sighting], also_made: list[str]) -> Iterator[tuple[int, str]]:
    made = dict.fromkeys([*also_made, *_made(group)])
    set_up = {one.mention.name for one in group if one.mention.use is Use.SETS_UP}
    used = {one.mention.name for one in group if one.mention.use is not Use.SETS_UP}
    listed = {one.mention.name for one in group if one.mention.use is Use.LISTS}
    lists_all = bool(made) and listed >= made.keys()
    first_spellings = {name.lower(): name for name in reversed(made)}
    for (kind, name, use, firm), line, rejected in group:
        first = first_spellings.get(name.lower(), name)
        if first != name and not {first, name} <= set_up:
            yield line, f"the {kind} {quoted(name)} differs from {first} only in case."
        elif name not in made:
            if (kind, name) == ("port", MAIN_PORT) or (use is Use.LISTS and lists_all):
                continue
            may_make = use is Use.MAY_MAKE
            hint = _slip_of(name, [*made, MAIN_PORT]) if may_make else suggest(name, made)
            if may_make and not hint:
                made[name] = None
            # Acting as a stranger is how one sees some refusals.
            elif rejected != f"unknown_{kind.lower()}" and (hint or not rejected):
                cause = _HOW_TO_MAKE[kind].format(quoted=quoted(name), name=name, firm=firm)
                yield line, cause + hint
        elif use is Use.SETS_UP and name not in used:
            hint = _slip_of(name, used - set_up)
            if hint and kind != "EFID":
                yield line, f"the {kind} {quoted(name)} has settings, but no step uses it.{hint}"
