"""Rule 406B, Match Trade Prevention: keeps marked orders of one owner from trading together."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import (
    CANCEL_NEWEST,
    CANCEL_OLDEST,
    SAME_EFID,
    SAME_GROUP,
)
from lasalle_matching.engine.model.firms import Terms
from lasalle_matching.engine.model.order_book import Level, Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.refusals import because

PREVENTED: Final = because(
    "match_prevention", "Rule 406B", "It would have traded with its owner's own order."
)


def is_prevented(incoming: Terms, resting: Terms) -> bool:
    """Whether both orders are marked, and share the identifier that the incoming one names."""
    if incoming.prevention_mode == 0 or resting.prevention_mode == 0:
        return False
    if incoming.port.is_session and not _are_marked_alike(incoming, resting):
        return False
    if incoming.prevention_level == SAME_EFID:
        return incoming.efid is resting.efid
    if incoming.prevention_level == SAME_GROUP and (
        incoming.prevention_group != resting.prevention_group
    ):
        return False
    return incoming.efid.firm is resting.efid.firm


def _are_marked_alike(one: Terms, other: Terms) -> bool:
    """Whether two marks agree as CFE's protocols ask: in level, and in group if both have one."""
    if (one.prevention_level == SAME_EFID) != (other.prevention_level == SAME_EFID):
        return False
    groups = (one.prevention_group, other.prevention_group)
    return groups[0] == groups[1] or groups[0] == "" or groups[1] == ""


def prevent(state: State, incoming: Order, resting: Order) -> None:
    """Cancels the newer order, the older or both, as the incoming one says."""
    mode = incoming.terms.prevention_mode
    if mode != CANCEL_NEWEST:
        order_lifecycle.cancel(state, resting, PREVENTED)
    if mode != CANCEL_OLDEST:
        order_lifecycle.cancel(state, incoming, PREVENTED)


def quantity_open_to(order: Order, level: Level, wanted: int) -> int:
    """Returns the quantity in a queue that stands ahead of any order that this one may not meet.

    It stops counting once it has found as much as is wanted.
    """
    if order.terms.prevention_mode == 0:
        return level.quantity
    quantity = 0
    resting = level.first
    while resting is not None and quantity < wanted:
        if is_prevented(order.terms, resting.terms):
            break
        quantity += resting.leaves
        resting = resting.behind
        pace.step()
    return quantity
