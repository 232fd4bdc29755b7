"""Rule 406, Execution of Orders: simple orders against simple orders, in continuous trading."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import order_lifecycle, trades
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import BUY, CANCEL_OLDEST, FOK, IOC, SELL, SIMPLE
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade
from lasalle_matching.engine.rules import price_limits
from lasalle_matching.engine.rules.match_trade_prevention import is_prevented, prevent
from lasalle_matching.engine.rules.position_limits import PAST_LIMIT, Tally, would_pass_limit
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
    if order.holding is not None and would_pass_limit(order):
        order_lifecycle.cancel(state, order, PAST_LIMIT)
        return
    reach = market_order_reach(order) if order.market else order.price
    least = order.leaves if order.time_in_force == FOK else order.terms.minimum_quantity
    if least == 0 or _can_fill(state, order, reach, least):
        reach = _sweep(state, order, reach, least)
    if order.leaves == 0:
        return
    if order.market:
        order_lifecycle.cancel(state, order, _why_unfilled(order, reach))
    elif order.time_in_force == IOC or order.time_in_force == FOK:
        order_lifecycle.cancel(state, order, UNFILLED)
    elif reach != order.price:
        refused = price_limits.outside_limits(order.instrument, order.buy)
        order_lifecycle.cancel(state, order, refused.rejection)
    else:
        order_lifecycle.rest(state, order)
        order_lifecycle.note_rested(state)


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


def mark_aggressor(trade: Trade, order: Order) -> None:
    """Notes which side of a trade took the other's order. No trade of an auction is marked."""
    trade.aggressor = BUY if trade.buy_order_id == order.id else SELL


def _sweep(state: State, order: Order, reach: int, least: int) -> int:
    """Trades an order with the opposite side, by price and time, as far as the price `reach`.

    Returns that price, or a nearer price limit that its own first trade has set.
    """
    instrument = order.instrument
    opposite = instrument.side(not order.buy)
    while order.leaves:
        level = opposite.best
        if level is None or level.rank < opposite.rank(reach):
            break
        resting = level.first
        assert resting is not None
        if is_prevented(order.terms, resting.terms):
            prevent(state, order, resting)
            pace.step()
            continue
        # A trade between one owner's orders leaves that owner's position as it is.
        if resting.holding is not order.holding and would_pass_limit(resting):
            order_lifecycle.cancel(state, resting, PAST_LIMIT)
            pace.step()
            continue
        mark_aggressor(match(state, resting, order, level.price, SIMPLE), order)
        if price_limits.awaits_first_trade(instrument):
            reach = price_limits.reach_after_first_trade(state, order, reach, level.price)
            price_limits.note_first_trade(state, instrument)
        # A promised quantity is never cut short, so the rate is enforced once that has traded.
        if state.knock_on.over_rate and order.filled >= least:
            enforce_execution_rates(state)
    return reach


def _can_fill(state: State, order: Order, reach: int, wanted: int) -> bool:
    """Whether a sweep as far as the price `reach` would trade that many contracts."""
    opposite = order.instrument.side(not order.buy)
    if not opposite.holds(wanted, reach):
        return False
    first = price_limits.awaits_first_trade(order.instrument)
    tally = Tally()
    for level in reversed(opposite.levels):
        if level.rank < opposite.rank(reach):
            break
        resting = level.first
        while resting is not None:
            if is_prevented(order.terms, resting.terms):
                if order.terms.prevention_mode != CANCEL_OLDEST:
                    return False
            elif resting.holding is order.holding or tally.admits(resting):
                wanted -= resting.leaves
                if wanted <= 0:
                    return True
                if first:
                    first = False
                    reach = price_limits.reach_after_first_trade(state, order, reach, level.price)
            resting = resting.behind
            pace.step()
    return False


def _why_unfilled(order: Order, reach: int) -> Rejection:
    """Returns why the rest of a market order is canceled: an empty book, or prices too far off."""
    opposite = order.instrument.side(not order.buy)
    if opposite.best is None or opposite.levels[0].rank >= opposite.rank(reach):
        return UNFILLED
    return beyond_reach(order)
