"""The halts that a request or a market decline gives. Nothing is changed here."""

from collections.abc import Mapping

from lasalle_proto.v1.common_pb2 import BusinessDay, Product
from lasalle_proto.v1.journal_pb2 import HaltState
from lasalle_proto.v1.session_pb2 import HaltRequest, ResumeRequest
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbols import suggest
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
    return [
        _halted(latest, product.root, now, NEVER, DESK_HALT_RULE, request.note)
        for product in _with_its_tas(day, request.product)
    ]


def market_wide(latest: Halts, day: BusinessDay, now: int, level: int) -> list[HaltState]:
    halts = []
    for listed in day.products:
        root = listed.product.root
        until = circuit_breaker.halt_ends(day, now, level, listed.product)
        if until > latest.get(root, HaltState()).halted_until:
            note = f"Level {level} market decline"
            halts.append(_halted(latest, root, now, until, circuit_breaker.RULE, note))
    return halts


def resumed(latest: Halts, day: BusinessDay, now: int, request: ResumeRequest) -> list[HaltState]:
    if request.queuing_seconds > MAX_QUEUING_SECONDS:
        raise invalid(f"A queuing period lasts at most {MAX_QUEUING_SECONDS} seconds.")
    halts = []
    for product in _with_its_tas(day, request.product):
        halt = HaltState(product=product.root, resumed=True)
        halt.MergeFrom(latest.get(product.root, HaltState()))
        if _holds(halt, now):
            halt.halted_until = min(halt.halted_until, now)
            halt.queuing_until = now + request.queuing_seconds * SECOND
        halts.append(halt)
    return halts


def _with_its_tas(day: BusinessDay, root: str) -> list[Product]:
    products = {listed.product.root: listed.product for listed in day.products}
    named = products.get(root.strip().upper())
    if named is None:
        message = f"The product {quoted(root)} is not listed now.{suggest(root, products)}"
        raise Refusal("unknown_symbol", message)
    tas = [one for one in products.values() if one.kind == "tas"]
    return [named, *(one for one in tas if one.underlying == named.root)]


def _halted(latest: Halts, root: str, now: int, until: int, rule: str, note: str) -> HaltState:
    standing = latest.get(root, HaltState())
    since = standing.since if _holds(standing, now) else now
    return HaltState(product=root, since=since, halted_until=until, rule=rule, note=note)


def _holds(halt: HaltState, now: int) -> bool:
    return now < max(halt.halted_until, halt.queuing_until)
