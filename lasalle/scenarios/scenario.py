"""Loads a scenario file, and finds its mistakes before anything is played."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from lasalle.files.settlements import read_settlements
from lasalle.files.text import FileError
from lasalle.scenarios.fields import Fields, Name, Price, Reason, Text, Time, Whole, lower_keys
from lasalle.scenarios.names import Mention, Sighting, Use, slips
from lasalle.scenarios.prior_prices import why_no_contract
from lasalle.scenarios.source import Place, Source
from lasalle.scenarios.stage import FirmFields
from lasalle.scenarios.steps import Action, desk, expect, off_book, orders, risk
from lasalle.scenarios.vocabulary import unknown_key
from lasalle_rulebook import Rulebook, RulebookError
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbols import suggest

ACTIONS: dict[str, type[Action]] = {
    "at": desk.At,
    "buy": orders.Buy,
    "sell": orders.Sell,
    "replace": orders.Replace,
    "cancel": orders.Cancel,
    "quote": orders.OneQuote,
    "bulk_quote": orders.BulkQuote,
    "cancel_all": orders.CancelAll,
    "unlock": orders.Unlock,
    "cross": orders.Cross,
    "block": off_book.Block,
    "ecrp": off_book.Ecrp,
    "accept": off_book.Accept,
    "limits": risk.SetLimits,
    "kill": risk.Kill,
    "reset_kill": risk.ResetKill,
    "configure": risk.ConfigurePort,
    "disconnect": risk.Disconnect,
    "person": risk.SetPerson,
    "index": desk.Index,
    "halt": desk.Halt,
    "resume": desk.Resume,
    "bust": desk.Bust,
    "adjust": desk.Adjust,
    "define_spread": desk.DefineSpread,
    "price_limits": desk.PriceLimits,
    "settle": desk.Settle,
    "final": desk.Final,
    "crash": desk.Crash,
}
# The first of these keys that an `expect` has says what it is about.
EXPECTATIONS: dict[str, type[Action]] = {
    "order": expect.OfOrder,
    "firm": expect.OfFirm,
    "symbol": expect.OfSymbol,
}
# These take one value, where all others take keys.
_SINGLE_VALUED = ("at", "crash")


@dataclass(frozen=True)
class Step:
    line: int
    action: Action
    rejected: str | None


@dataclass(frozen=True)
class Scenario:
    path: Path
    name: str
    start: datetime
    seed: int
    notices: Path | None
    settlements: dict[str, Decimal]
    firms: dict[str, FirmFields]
    steps: list[Step]


class _Top(Fields):
    name: Text = ""
    start: Time
    seed: Whole = 0
    notices: Text = ""
    settlements: Any = None
    firms: dict[Name, FirmFields] = Field(default_factory=dict)
    steps: Annotated[list[Any], Field(min_length=1)]


class _InlinePrices(Fields):
    settlements: dict[Text, Price]


class _Refusal(Fields):
    rejected: Reason | None = None


def load_scenario(path: Path) -> Scenario:
    source = Source(path)
    top = _Top.read(source.content, source, ())
    steps = [_step(source, ("steps", index), each) for index, each in enumerate(top.steps)]
    notices = _beside(source, top.notices) if top.notices else None
    try:
        rulebook = Rulebook(notices)
    except RulebookError as error:
        raise source.error(("notices",), str(error)) from None
    _check_times(source, top.start, steps, rulebook)
    _check_ids(source, steps)
    in_steps = list(_in_steps(steps))
    for line, cause in slips([*_in_settings(source, top.firms, in_steps), *in_steps]):
        raise FileError(path, cause, line)
    return Scenario(
        path=path,
        name=top.name or path.stem,
        start=top.start,
        seed=top.seed,
        notices=notices,
        settlements=_settlements(source, top, rulebook),
        firms=top.firms,
        steps=steps,
    )


def _step(source: Source, place: Place, content: Any) -> Step:
    if not isinstance(content, dict):
        raise source.error(place, "a step needs a key, as in `- at: 2026-09-07 10:30`.")
    content = lower_keys(content)
    keys = [key for key in content if key != "rejected"]
    for key in keys:
        if key not in ACTIONS and key != "expect":
            cause = unknown_key(key, [*ACTIONS, "expect", "rejected"])
            raise source.error((*place, key), f"{key}: {cause}")
    if len(keys) != 1:
        cause = f"a step has one action, but this has {' and '.join(keys) or 'none'}."
        raise source.error(place, cause)
    key = keys[0]
    value = content[key]
    if key in _SINGLE_VALUED:
        action = ACTIONS[key].read({key: value}, source, place)
    else:
        kind = ACTIONS.get(key) or _expectation(source, (*place, key), value)
        action = kind.read(value, source, (*place, key))
    beside = {name: each for name, each in content.items() if name != key}
    return Step(source.line(place), action, _Refusal.read(beside, source, place).rejected)


def _expectation(source: Source, place: Place, content: Any) -> type[Action]:
    keys = lower_keys(content) if isinstance(content, dict) else {}
    for subject, kind in EXPECTATIONS.items():
        if subject in keys:
            return kind
    known = dict.fromkeys(key for kind in EXPECTATIONS.values() for key in kind.model_fields)
    for key in keys:
        if key not in known:
            raise source.error((*place, key), f"expect.{key}: {unknown_key(key, known)}")
    raise source.error(place, "expect: needs a symbol, an order or a firm.")


def _check_times(source: Source, start: datetime, steps: list[Step], rulebook: Rulebook) -> None:
    line, latest = source.line(("start",)), start
    try:
        rulebook.business_day_of(start)
        for step in steps:
            if isinstance(step.action, desk.At) and not step.rejected:
                line = step.line
                if step.action.at < latest:
                    cause = f"at: the clock cannot go back from {latest:%Y-%m-%d %H:%M:%S}."
                    raise FileError(source.path, cause, line)
                latest = step.action.at
                rulebook.business_day_of(latest)
    except RulebookError as error:
        raise FileError(source.path, str(error), line) from None


def _check_ids(source: Source, steps: list[Step]) -> None:
    known: set[str] = set()
    for step in steps:
        for id in step.action.uses():
            if id in known:
                continue
            # Naming an order that does not exist is how one sees that refusal.
            if step.rejected != "unknown_order" or id.lower() in map(str.lower, known):
                cause = f"no earlier step has the id {quoted(id)}.{suggest(id, known)}"
                raise FileError(source.path, cause, step.line)
        known.update(step.action.defines())


def _in_settings(
    source: Source, firms: dict[str, FirmFields], in_steps: list[Sighting]
) -> Iterator[Sighting]:
    for name, fields in firms.items():
        line = source.line(("firms", name))
        yield Sighting(Mention("firm", name, Use.SETS_UP), line)
        yield Sighting(Mention("firm", fields.clearing_member, Use.MAKES), line)
        for efid in fields.efids:
            yield Sighting(Mention("EFID", efid, Use.SETS_UP, name), line)
    for mention, line, _ in in_steps:
        if mention.kind == "EFID" and not firms.get(mention.firm, FirmFields()).efids:
            yield Sighting(Mention("EFID", mention.firm, Use.SETS_UP, mention.firm), line)


def _in_steps(steps: list[Step]) -> Iterator[Sighting]:
    sellers: dict[str, str] = {}
    for step in steps:
        action = step.action
        if isinstance(action, off_book.Block | off_book.Ecrp):
            sellers[action.id] = action.seller
        elif isinstance(action, off_book.Accept) and not action.firm:
            action = action.model_copy(update={"firm": sellers.get(action.id, "")})
        rejected = step.rejected or next(iter(action.refusals()), None)
        yield from (Sighting(mention, step.line, rejected) for mention in action.mentions())


def _settlements(source: Source, top: _Top, rulebook: Rulebook) -> dict[str, Decimal]:
    content = top.settlements
    if content is None:
        return {}
    if not isinstance(content, str):
        prices = _InlinePrices.read({"settlements": content}, source, ()).settlements
        for symbol in prices:
            if cause := why_no_contract(rulebook, symbol, rulebook.business_day_of(top.start)):
                raise source.error(("settlements", symbol), f"settlements: {cause}")
        return prices
    try:
        return read_settlements(_beside(source, content))
    except FileError as error:
        raise source.error(("settlements",), f"settlements: {error}") from None


def _beside(source: Source, name: str) -> Path:
    """A path relative to the scenario, which may have been written on Windows."""
    return source.path.parent / name.replace("\\", "/")
