"""The halts that a request or a market decline gives. Nothing is changed here.

The Trade Desk's halt and a market-wide one each run their own course. While both hold, the Trade
Desk's is the product's halt, and carries the other.
"""

from collections.abc import Mapping

from lasalle_proto.v1.common_pb2 import BusinessDay, Product
from lasalle_proto.v1.journal_pb2 import HaltState
from lasalle_proto.v1.session_pb2 import HaltRequest, ResumeRequest
from lasalle_rulebook import Phase
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.model import TRADING
from lasalle_rulebook.symbol_hints import root_hint
from lasalle_rulebook.times import SECOND
from lasalle_runtime.errors import Refusal, invalid
from lasalle_session import circuit_breaker

NEVER = 2**63 - 1
DESK_HALT_RULE = "Rule 418(a)(ix)"
MAX_NOTE_LENGTH = 200
MAX_QUEUING_SECONDS = 86_400

# Each product's latest, by its root.
Halts = Mapping[str, HaltState]


def by_trade_desk(
    latest: Halts, day: BusinessDay, now: int, request: HaltRequest
) -> list[HaltState]:
    if len(request.note) > MAX_NOTE_LENGTH:
        raise invalid(f"A note has at most {MAX_NOTE_LENGTH} characters.")
    halts = []
    for product in _with_its_tas(day, request.product):
        standing = _latest(latest, product.root)
        halt = _halted(standing, now, NEVER, DESK_HALT_RULE, request.note)
        if now < (beneath := _market_wide_part(standing)).halted_until:
            halt.market_wide.CopyFrom(beneath)
        halts.append(halt)
    return halts


def market_wide(latest: Halts, day: BusinessDay, now: int, level: int) -> list[HaltState]:
    halts = []
    for listed in day.products:
        standing = _latest(latest, listed.product.root)
        until = circuit_breaker.halt_ends(day, now, level, listed.product)
        if until <= _market_wide_part(standing).halted_until:
            continue
        halt = _halted(standing, now, until, circuit_breaker.RULE, f"Level {level} market decline")
        if _is_the_desks(standing):
            beneath, halt = halt, _halted(standing, now, NEVER, standing.rule, standing.note)
            halt.market_wide.CopyFrom(beneath)
        elif now < standing.halted_until:
            _queue_after(halt, day, standing.queuing_until - standing.halted_until)
        elif until < standing.queuing_until:
            halt.queuing_until = standing.queuing_until
        halts.append(halt)
    return halts


def resumed(latest: Halts, day: BusinessDay, now: int, request: ResumeRequest) -> list[HaltState]:
    """Lifts the Trade Desk's own halt if there is one, and otherwise a market-wide one."""
    if request.queuing_seconds > MAX_QUEUING_SECONDS:
        raise invalid(f"A queuing period lasts at most {MAX_QUEUING_SECONDS} seconds.")
    queuing = request.queuing_seconds * SECOND
    standings = [_latest(latest, product.root) for product in _with_its_tas(day, request.product)]
    halts = []
    for standing in standings:
        halt = HaltState(resumed=True)
        beneath = _market_wide_part(standing)
        # The named product comes first. Lifting its own halt must not end a market-wide one in TAS.
        if now < beneath.halted_until and (_is_the_desks(standing) or _is_the_desks(standings[0])):
            halt.MergeFrom(_halted(standing, now, beneath.halted_until, beneath.rule, beneath.note))
            _queue_after(halt, day, queuing)
        else:
            halt.MergeFrom(standing)
            halt.ClearField("market_wide")
            if _holds(halt, now):
                halt.halted_until = min(halt.halted_until, now)
                halt.queuing_until = now + queuing
        halts.append(halt)
    return halts


def phase_under(latest: Halts, root: str, moment: int, scheduled: Phase) -> Phase:
    """The scheduled phase, unless the product's latest halt or its queuing period covers it."""
    halt = _latest(latest, root)
    if halt.since <= moment < halt.halted_until and scheduled in (Phase.QUEUING, *TRADING):
        return Phase.HALTED
    if halt.since <= moment < halt.queuing_until and scheduled in TRADING:
        return Phase.QUEUING
    return scheduled


def _with_its_tas(day: BusinessDay, root: str) -> list[Product]:
    products = {listed.product.root: listed.product for listed in day.products}
    named = products.get(root.strip().upper())
    if named is None:
        message = f"The product {quoted(root)} is not listed now; use one of {', '.join(products)}."
        raise Refusal("unknown_symbol", message + root_hint(root, products))
    tas = [one for one in products.values() if one.kind == "tas"]
    return [named, *(one for one in tas if one.underlying == named.root)]


def _latest(latest: Halts, root: str) -> HaltState:
    return latest.get(root, HaltState(product=root))


def _is_the_desks(halt: HaltState) -> bool:
    return halt.halted_until == NEVER


def _market_wide_part(halt: HaltState) -> HaltState:
    """The product's latest halt, leaving aside one of the Trade Desk's that is in force."""
    return halt.market_wide if _is_the_desks(halt) else halt


def _halted(standing: HaltState, now: int, until: int, rule: str, note: str) -> HaltState:
    since = standing.since if _holds(standing, now) else now
    return HaltState(
        product=standing.product, since=since, halted_until=until, rule=rule, note=note
    )


def _queue_after(halt: HaltState, day: BusinessDay, length: int) -> None:
    """Adds a queuing period. After Level 3 the next Business Day has its usual one instead."""
    if length > 0 and halt.halted_until < day.end:
        halt.queuing_until = halt.halted_until + length


def _holds(halt: HaltState, now: int) -> bool:
    return now < max(halt.halted_until, halt.queuing_until)
