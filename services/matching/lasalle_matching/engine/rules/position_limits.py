"""Rule 412, Position Limits: no order or report may be able to take a person past one."""

from __future__ import annotations

from lasalle_matching.engine.model.firms import Terms
from lasalle_matching.engine.model.market import Market
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.refusals import refuse


def check_position_limit(state: State, terms: Terms, market: Market, bought: int) -> None:
    """Refuses buying that many contracts, or selling if negative, where the owner has no room.

    The product must have a limit. What only reduces the owner's position is never refused.
    """
    holding = state.participants.holding(terms, market)
    change = bought * market.weight
    room = holding.long_room() if bought > 0 else holding.short_room()
    reduces = change * holding.net <= 0 and abs(change) <= abs(holding.net)
    if abs(change) > room and not reduces:
        raise refuse(
            "position_limit",
            "Rule 412",
            f"With its open orders, the account's owner could pass the position limit of "
            f"{holding.long_limit // market.weight} {market.clears_as.root}. There is room to "
            f"{'buy' if bought > 0 else 'sell'} {max(room // market.weight, 0)}.",
        )


def check_modified_order(state: State, order: Order, terms: Terms, leaves: int) -> None:
    """Refuses a change to an order if its owner has no room for what the change adds."""
    market = order.instrument.market
    if not market.position_limit:
        return
    # A quote may move to another person's account, where all of it is new.
    same_owner = state.participants.holding(terms, market) is order.holding
    added = leaves - order.leaves if same_owner else leaves
    if added > 0:
        bought = added * (order.long_per_unit() - order.short_per_unit())
        check_position_limit(state, terms, market, bought)
