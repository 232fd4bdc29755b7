"""Rule 412, Position Limits: no order, report or fill may take a person past one."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.firms import Terms
from lasalle_matching.engine.model.market import Market
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.risk_limits import Exposure
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.refusals import because, refuse

RULE: Final = "Rule 412"
PAST_LIMIT: Final = because(
    "position_limit", RULE, "Filling it would take the account's owner past the position limit."
)


def check_position_limit(state: State, terms: Terms, market: Market, bought: int) -> None:
    """Refuses buying that many contracts, or selling if negative, where the owner has no room.

    What only reduces the owner's position is never refused.
    """
    _check_room(state.participants.holding(terms, market), market, bought, bought)


def check_modified_order(state: State, order: Order, terms: Terms, leaves: int) -> None:
    """Refuses a change to an order if its owner has no room for what the change adds."""
    if order.holding is None:
        return
    market = order.instrument.market
    holding = state.participants.holding(terms, market)
    # A quote may move to another person's account, where all of it is new.
    added = leaves - order.leaves if holding is order.holding else leaves
    if added > 0:
        per_unit = order.long_per_unit() - order.short_per_unit()
        _check_room(holding, market, added * per_unit, leaves * per_unit)


def would_pass_limit(order: Order, ahead: int = 0) -> bool:
    """Whether the rest of an open order, after `ahead` more is bought, takes its owner too far.

    It may, if it was accepted as reducing a position, or if the limit or position has changed.
    """
    holding = order.holding
    if holding is None:
        return False
    change = _weighted_change(order)
    position = holding.net + ahead + change
    if change > 0:
        return position > holding.long_limit
    return change < 0 and -position > holding.short_limit


class Tally:
    """What each owner would buy, and apart from that sell, in fills that are made as one."""

    def __init__(self) -> None:
        self._ahead: dict[tuple[Exposure | None, bool], int] = {}

    def admits(self, order: Order) -> bool:
        """Counts an order as filled, unless that would take its owner past the limit."""
        pace.step()
        change = _weighted_change(order)
        key = (order.holding, change > 0)
        ahead = self._ahead.get(key, 0)
        if would_pass_limit(order, ahead):
            return False
        self._ahead[key] = ahead + change
        return True


def cancel_past_limits(state: State, orders: list[Order]) -> bool:
    """Cancels those of the orders about to trade that would pass a limit. False if none would."""
    tally = Tally()
    barred = [order for order in orders if order.holding is not None and not tally.admits(order)]
    order_lifecycle.cancel_all(state, barred, PAST_LIMIT)
    return len(barred) > 0


def _weighted_change(order: Order) -> int:
    """Returns what filling the rest of an order would add to its owner's position."""
    weighted = order.leaves * order.instrument.market.weight
    return weighted * order.long_per_unit() - weighted * order.short_per_unit()


def _check_room(holding: Exposure, market: Market, added: int, whole: int) -> None:
    """Refuses contracts that there is no room for, unless the whole order only reduces."""
    room = holding.long_room() if added > 0 else holding.short_room()
    if added == 0 or abs(added) * market.weight <= room:
        return
    if whole * holding.net > 0 or abs(whole) * market.weight > abs(holding.net):
        raise refuse(
            "position_limit",
            RULE,
            f"With its open orders, the account's owner could pass the position limit of "
            f"{holding.long_limit // market.weight} {market.clears_as.root}. There is room to "
            f"{'buy' if added > 0 else 'sell'} {max(room // market.weight, 0)}.",
        )
