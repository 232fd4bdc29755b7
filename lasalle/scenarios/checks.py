"""Finds the mistakes that lie between a scenario's steps: in their times, ids and names."""

from collections.abc import Iterator
from datetime import datetime

from lasalle.files.text import FileError
from lasalle.market.crowd import MAKERS, TAKERS
from lasalle.scenarios.names import Mention, Sighting, Use, slips
from lasalle.scenarios.source import Source
from lasalle.scenarios.stage import FirmFields
from lasalle.scenarios.steps import Step, desk, faults, off_book, take
from lasalle_rulebook import Rulebook, RulebookError
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbols import suggest
from lasalle_runtime.names import GATEWAY


def check_times(source: Source, start: datetime, steps: list[Step], rulebook: Rulebook) -> None:
    line, latest = source.line(("start",)), start
    try:
        rulebook.business_day_of(start)
        for step in steps:
            if isinstance(step.action, desk.At) and not step.rejected:
                line = step.line
                if (time := step.action.after(latest)) < latest:
                    cause = f"at: the clock cannot go back from {latest:%Y-%m-%d %H:%M:%S}."
                    raise FileError(source.path, cause, line)
                latest = time
                rulebook.business_day_of(latest)
    except RulebookError as error:
        raise FileError(source.path, str(error), line) from None


def check_ids(source: Source, steps: list[Step]) -> None:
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


def check_system(source: Source, steps: list[Step], system_firm: str) -> None:
    """Refuses a step that needs a system where there is none, or gets its firm wrong."""
    has_had_fault = False
    for step in steps:
        cause = ""
        match action := step.action:
            case take.Take() | faults.Recovers() | faults.DropSession() if not system_firm:
                cause = "this step needs a `system` at the top of the file."
            case take.Take() if action.firm == system_firm:
                cause = f"take.firm: name the firm that trades with the system, not {system_firm}."
            case faults.Recovers() if action.firm != system_firm:
                cause = f"expect.firm: only the system's firm recovers, which is {system_firm}."
            case faults.DropSession() if action.firm != system_firm:
                cause = f"drop_session.firm: only the system's firm, {system_firm}, has sessions."
            case faults.Recovers() if not has_had_fault:
                cause = "expect.recovers: no earlier step is an outage, a crash or a disconnect."
        if cause:
            raise FileError(source.path, cause, step.line)
        has_had_fault = has_had_fault or action.DISRUPTS


def check_outages(source: Source, steps: list[Step]) -> None:
    """Refuses an end with no outage, and the steps that are sure to meet a service that is down."""
    down: set[str] = set()
    for step in steps:
        cause = ""
        match action := step.action:
            case _ if step.rejected:
                pass
            case faults.Outage(service=service) | faults.Crash(crash=service) if service in down:
                cause = f"{service} is down already, and no step has ended its outage."
            case faults.Outage(seconds=None):
                down.add(action.service)
            case faults.EndOutage(end_outage=service) if service not in down:
                cause = f"end_outage: no earlier step has left {service} down."
            case faults.EndOutage():
                down.remove(action.end_outage)
            case faults.DropSession() | faults.LosePackets() if GATEWAY in down:
                cause = "this step needs the gateway, and no step has ended its outage."
            case desk.At() if "session" in down:
                cause = "at: the clock cannot be moved during an outage of session. Use `pause`."
        if cause:
            raise FileError(source.path, cause, step.line)


def check_gateway(source: Source, steps: list[Step], *, has_gateway: bool) -> None:
    """Refuses a fault of a gateway that does not run, and a loss that no step could cause."""
    for step in steps:
        cause = ""
        match step.action:
            case _ if step.rejected:
                pass
            case (
                faults.DropSession()
                | faults.LosePackets()
                | faults.Outage(service="gateway")
                | faults.Crash(crash="gateway")
            ) if not has_gateway:
                cause = "this step needs `gateways: true` at the top of the file."
            case faults.LosePackets(count=None) if step is steps[-1]:
                cause = "lose_packets: needs a count, or a next step whose packets are lost."
        if cause:
            raise FileError(source.path, cause, step.line)


def check_names(
    source: Source,
    steps: list[Step],
    firms: dict[str, FirmFields],
    system_firm: str,
    *,
    has_market: bool,
) -> None:
    line = source.line(("system", "firm"))
    market_firms = [MAKERS, TAKERS] if has_market else []
    if system_firm in market_firms:
        raise FileError(source.path, f"system.firm: {system_firm} is the market's own.", line)
    made = [Sighting(Mention("firm", one, Use.MAKES), line) for one in (*market_firms, system_firm)]
    # Only the system knows its accounts.
    in_steps = [
        one
        for one in _in_steps(steps)
        if (one.mention.kind, one.mention.firm) != ("account", system_firm or None)
    ]
    for line, cause in slips([*made, *_in_settings(source, firms, in_steps), *in_steps]):
        raise FileError(source.path, cause, line)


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
        rejected = step.rejected or next(iter(action.refused_parts()), None)
        yield from (Sighting(mention, step.line, rejected) for mention in action.mentions())
