"""Rule 406, Execution of Orders: simple orders against simple orders, in continuous trading."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import order_lifecycle, trades
from lasalle_matching.engine.model.constants import CANCEL_OLDEST, FOK, IOC, SIMPLE
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade
from lasalle_matching.engine.rules.match_trade_prevention import is_prevented, prevent
from lasalle_matching.engine.rules.refusals import because
from lasalle_matching.engine.rules.risk_controls.execution_rate import enforce_execution_rates
from lasalle_matching.engine.rules.risk_controls.price_reasonability import (
    beyond_reach,
    market_order_reach,
)
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_proto.v1.matching_pb2 import TradeCondition

UNFILLED: Final = because("unfilled", "Rule 404(a)", "No more of it could trade at once.")


def enter(state: State, order: Order) -> None:
    """Trades an incoming order as far as it goes, then rests or cancels what is left."""
    reach = market_order_reach(order) if order.market else order.price
    least = order.leaves if order.time_in_force == FOK else order.terms.minimum_quantity
    if least == 0 or _can_fill(order, reach, least):
        _sweep(state, order, reach, least)
    if order.leaves == 0:
        return
    if order.market:
        order_lifecycle.cancel(state, order, _why_unfilled(order, reach))
    elif order.time_in_force == IOC or order.time_in_force == FOK:
        order_lifecycle.cancel(state, order, UNFILLED)
    else:
        order_lifecycle.rest(state, order)


def match(
    state: State, first: Order, second: Order, price: int, condition: TradeCondition.ValueType
) -> Trade:
    """Trades two orders of one book, for as much as both have left, and returns the trade."""
    buy = first if first.buy else second
    sell = second if first.buy else first
    quantity = min(buy.leaves, sell.leaves)
    trade = Trade(
        buy.instrument, quantity, price, condition, buy.terms, buy.id, sell.terms, sell.id
    )
    execution = trades.execute(state, trade, 0)
    order_lifecycle.fill(state, first, execution)
    order_lifecycle.fill(state, second, execution)
    return trade


def _sweep(state: State, order: Order, reach: int, least: int) -> None:
    """Trades an order with the opposite side, by price and time, as far as the price `reach`."""
    opposite = order.instrument.side(not order.buy)
    worst = opposite.rank(reach)
    while order.leaves:
        level = opposite.best
        if level is None or level.rank < worst:
            return
        resting = level.first
        assert resting is not None
        if is_prevented(order.terms, resting.terms):
            prevent(state, order, resting)
            continue
        match(state, resting, order, level.price, SIMPLE)
        # A promised quantity is never cut short, so the rate is enforced once that has traded.
        if state.knock_on.over_rate and order.filled >= least:
            enforce_execution_rates(state)


def _can_fill(order: Order, reach: int, wanted: int) -> bool:
    """Whether a sweep as far as the price `reach` would trade that many contracts."""
    opposite = order.instrument.side(not order.buy)
    worst = opposite.rank(reach)
    for level in reversed(opposite.levels):
        if level.rank < worst:
            break
        resting = level.first
        while resting is not None:
            if not is_prevented(order.terms, resting.terms):
                wanted -= resting.leaves
                if wanted <= 0:
                    return True
            elif order.terms.prevention_mode != CANCEL_OLDEST:
                return False
            resting = resting.behind
    return False


def _why_unfilled(order: Order, reach: int) -> Rejection:
    """Returns why the rest of a market order is canceled: an empty book, or prices too far off."""
    opposite = order.instrument.side(not order.buy)
    if opposite.best is None or opposite.levels[0].rank >= opposite.rank(reach):
        return UNFILLED
    return beyond_reach(order)
