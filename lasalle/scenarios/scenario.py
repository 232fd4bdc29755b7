"""Loads a scenario file, and finds its mistakes before anything is played."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from lasalle.files.settlements import read_settlements
from lasalle.files.text import FileError
from lasalle.market import MarketPlan
from lasalle.scenarios import checks
from lasalle.scenarios.fields import (
    Fields,
    Name,
    Price,
    Reason,
    Text,
    Time,
    Whole,
    lower_keys,
    real_seconds,
)
from lasalle.scenarios.market_keys import check_listed, quoting, read_market
from lasalle.scenarios.prior_prices import why_no_contract
from lasalle.scenarios.source import Place, Source
from lasalle.scenarios.stage import FirmFields
from lasalle.scenarios.steps import Action, Step, desk, expect, faults, off_book, orders, risk, take
from lasalle.scenarios.vocabulary import unknown_key
from lasalle_rulebook import Rulebook, RulebookError

ACTIONS: dict[str, type[Action]] = {
    "at": desk.At,
    "pause": desk.Pause,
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
    "take": take.Take,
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
    "crash": faults.Crash,
    "outage": faults.Outage,
    "end_outage": faults.EndOutage,
    "disconnect": faults.Disconnect,
    "delay": faults.Delay,
    "refuse_next": faults.RefuseNext,
    "drop_session": faults.DropSession,
    "lose_packets": faults.LosePackets,
}
# The first of these keys that an `expect` has says what it is about.
EXPECTATIONS: dict[str, type[Action]] = {
    "recovers": faults.Recovers,
    "order": expect.OfOrder,
    "firm": expect.OfFirm,
    "symbol": expect.OfSymbol,
}
# These take one value, where all others take keys.
_SINGLE_VALUED = ("at", "pause", "crash", "end_outage")
# The quiet of a scenario that has a system and gives none.
QUIET_SECONDS = 0.2


class SystemFields(Fields):
    firm: Name
    symbol: Text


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
    system: SystemFields | None = None
    system_line: int = 1
    market: MarketPlan | None = None
    quiet: float | None = None
    # Whether the system is held to the rules of a drill.
    drill: bool = False
    # Whether the gateway runs, and the system is given logins to it.
    gateways: bool = False
    # Every product of its rulebook.
    roots: Collection[str] = ()


class _Top(Fields):
    name: Text = ""
    start: Time
    seed: Whole = 0
    notices: Text = ""
    settlements: Any = None
    firms: dict[Name, FirmFields] = Field(default_factory=dict)
    system: SystemFields | None = None
    market: Any = None
    quiet: Annotated[float, real_seconds(60)] | None = None
    drill: bool = False
    gateways: bool = False
    steps: Annotated[list[Any], Field(min_length=1)]


class _InlinePrices(Fields):
    settlements: dict[Text, Price]


class _Refusal(Fields):
    rejected: Reason | None = None


def load_scenario(path: Path) -> Scenario:
    source = Source(path)
    top = _Top.read(source.content, source, ())
    steps = [_step(source, ("steps", index), each) for index, each in enumerate(top.steps)]
    notices = source.beside(top.notices) if top.notices else None
    try:
        rulebook = Rulebook(notices)
    except RulebookError as error:
        raise source.error(("notices",), str(error)) from None
    checks.check_times(source, top.start, steps, rulebook)
    market = read_market(source, top.market, top.start, rulebook)
    if top.system:
        check_listed(source, ("system", "symbol"), top.system.symbol, top.start, rulebook)
        market = market and quoting(market, top.system.symbol, top.start, rulebook)
    elif top.drill:
        raise source.error(("drill",), "drill: needs a `system` to hold to its rules.")
    system_firm = top.system.firm if top.system else ""
    checks.check_system(source, steps, system_firm)
    checks.check_outages(source, steps)
    checks.check_gateway(source, steps, has_gateway=top.gateways)
    checks.check_ids(source, steps)
    checks.check_names(source, steps, top.firms, system_firm, has_market=market is not None)
    return Scenario(
        path=path,
        name=top.name or path.stem,
        start=top.start,
        seed=top.seed,
        notices=notices,
        settlements=_settlements(source, top, rulebook),
        firms=top.firms,
        steps=steps,
        system=top.system,
        system_line=source.line(("system",)),
        market=market,
        quiet=QUIET_SECONDS if top.system and top.quiet is None else top.quiet,
        drill=top.drill,
        gateways=top.gateways,
        roots=tuple(rulebook.roots()),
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
        return read_settlements(source.beside(content))
    except FileError as error:
        raise source.error(("settlements",), f"settlements: {error}") from None
