"""Simple orders against simple orders, in continuous trading (Rules 406 and 406B)."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine import lifecycle, trades
from lasalle_matching.engine.admission import percent
from lasalle_matching.engine.codes import (
    CANCEL_NEWEST,
    CANCEL_OLDEST,
    FOK,
    IOC,
    SIMPLE,
    UNLIMITED,
    WHOLE,
)
from lasalle_matching.engine.order import Order, Trade
from lasalle_matching.engine.refusal import because
from lasalle_matching.engine.risk_controls import enforce_execution_rates
from lasalle_matching.engine.state import State
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_proto.v1.matching_pb2 import TradeCondition

UNFILLED: Final = because("unfilled", "Rule 404(a)", "No more of it could trade at once.")
PREVENTED: Final = because(
    "match_prevention", "Rule 406B", "It would have traded with its owner's own order."
)


def enter(state: State, order: Order) -> None:
    """Trades an incoming order as far as it goes, then rests or cancels what is left."""
    reach = _market_reach(order) if order.market else order.price
    least = order.leaves if order.time_in_force == FOK else order.terms.minimum_quantity
    if least == 0 or _available(order, reach, least):
        _sweep(state, order, reach, least)
    if order.leaves == 0:
        return
    if order.market:
        lifecycle.cancel(state, order, _market_remainder(order, reach))
    elif order.time_in_force == IOC or order.time_in_force == FOK:
        lifecycle.cancel(state, order, UNFILLED)
    else:
        lifecycle.rest(state, order)


def match(
    state: State, first: Order, second: Order, price: int, condition: TradeCondition.ValueType
) -> Trade:
    """Trades two orders of one book, for as much as both have left."""
    buy = first if first.buy else second
    sell = second if first.buy else first
    quantity = min(buy.leaves, sell.leaves)
    trade = Trade(
        buy.instrument, quantity, price, condition, buy.terms, buy.id, sell.terms, sell.id
    )
    execution = trades.execute(state, trade, 0)
    lifecycle.fill(state, first, execution)
    lifecycle.fill(state, second, execution)
    return trade


def prevent(state: State, incoming: Order, resting: Order) -> None:
    mode = incoming.terms.prevention_mode
    if mode != CANCEL_NEWEST:
        lifecycle.cancel(state, resting, PREVENTED)
    if mode != CANCEL_OLDEST:
        lifecycle.cancel(state, incoming, PREVENTED)


def _sweep(state: State, order: Order, reach: int, least: int) -> None:
    opposite = order.instrument.side(not order.buy)
    worst = opposite.rank(reach)
    while order.leaves:
        level = opposite.best
        if level is None or level.rank < worst:
            return
        resting = level.first
        assert resting is not None
        if order.terms.prevents(resting.terms):
            prevent(state, order, resting)
            continue
        match(state, resting, order, level.price, SIMPLE)
        # A promised quantity is never cut short, so the rate is enforced once that has traded.
        if state.step.over_rate and order.filled >= least:
            enforce_execution_rates(state)


def _available(order: Order, reach: int, wanted: int) -> bool:
    opposite = order.instrument.side(not order.buy)
    worst = opposite.rank(reach)
    for level in reversed(opposite.levels):
        if level.rank < worst:
            break
        resting = level.first
        while resting is not None:
            if not order.terms.prevents(resting.terms):
                wanted -= resting.leaves
                if wanted <= 0:
                    return True
            elif order.terms.prevention_mode != CANCEL_OLDEST:
                return False
            resting = resting.behind
    return False


def _market_reach(order: Order) -> int:
    """The worst price that Rule 513A(e) and the price limits let a market order trade at."""
    instrument = order.instrument
    own = instrument.side(order.buy).best
    opposite = instrument.side(not order.buy)
    first = opposite.best
    reach = -UNLIMITED if order.buy else UNLIMITED
    if own is None or first is None:
        return reach
    for level in reversed(opposite.levels):
        price = level.price
        if (
            abs(price - first.price) * WHOLE > first.price * order.controls.market_check
            or not instrument.within_threshold_width(min(price, own.price), max(price, own.price))
            or instrument.is_outside_limits(order.buy, price)
        ):
            break
        reach = price
    return reach


def _market_remainder(order: Order, reach: int) -> Rejection:
    opposite = order.instrument.side(not order.buy)
    if opposite.best is None or opposite.levels[0].rank >= opposite.rank(reach):
        return UNFILLED
    return because(
        "market_check",
        "Rule 513A(e)",
        "A market order trades only inside Threshold Width and the price limits, and within "
        f"{percent(order.controls.market_check)} of its first price. Send a limit order.",
    )
