"""Time passing: each boundary in its order, with what falls due at it."""

from __future__ import annotations

import heapq
from bisect import bisect_right
from typing import Final

from lasalle_matching.engine import crossing, inputs, lifecycle, pending, price_limits, records
from lasalle_matching.engine.admission import check_price
from lasalle_matching.engine.aftermath import follow_through
from lasalle_matching.engine.codes import DAY, EXPIRED, NEVER, is_trading
from lasalle_matching.engine.market import Instrument, Market
from lasalle_matching.engine.opening import open_outright
from lasalle_matching.engine.order import Order
from lasalle_matching.engine.phases import announce, awaits_prices, market_phase, set_phase
from lasalle_matching.engine.refusal import Refused, because
from lasalle_matching.engine.risk_controls import check_order_size
from lasalle_matching.engine.state import State
from lasalle_proto.v1.common_pb2 import BusinessDay

DAY_ENDED: Final = because("expired", "Rule 404(a)(vii)", "Its Business Day's trading has ended.")
TIME_CAME: Final = because("expired", "Rule 404(a)(vii)", "Its expiry time has come.")
SEGMENT_ENDED: Final = because(
    "segment_ended",
    "Rule 404(a)(vii)(A)",
    "Its port cancels Day orders at the end of a holiday trading segment.",
)


def advance(state: State, time: int) -> bool:
    """Applies all that is due up to that time. False if the timetable does not reach it."""
    if state.day_number == 0 and not _start(state, time):
        return False
    while state.quiet_until <= time:
        due = state.quiet_until = _next_boundary(state)
        if due > time:
            break
        if due == state.day.end and not state.coming_days:
            return False
        records.cut(state)
        state.time = due
        _pass_boundary(state)
        records.cut(state)
    if time > state.time:
        records.cut(state)
        state.time = time
    return True


def review_markets(state: State) -> None:
    """Puts every contract in the phase of this moment, and opens those that begin to trade."""
    listed = {outright.symbol for outright in state.listings.listed()}
    for outright in state.listings.instruments.values():
        if not outright.is_spread and outright.symbol not in listed:
            set_phase(state, outright, EXPIRED)
    for market in state.listings.markets.values():
        _review_market(state, market)
    for outright in state.listings.listed():
        if is_trading(outright.phase) and outright.is_crossed():
            open_outright(state, outright)
    follow_through(state)


def _review_market(state: State, market: Market) -> None:
    scheduled = market_phase(state, market)
    late = awaits_prices(state, market)
    for outright in market.outrights:
        phase = EXPIRED if outright.trading_ends <= state.time else scheduled
        awaiting = late and phase != EXPIRED
        if outright.phase != phase or outright.awaiting_prices != awaiting:
            outright.phase = phase
            outright.awaiting_prices = awaiting
            announce(state, outright)
            lifecycle.mark_moved(state, outright)
        price_limits.apply_limits(state, outright)


def _start(state: State, time: int) -> bool:
    for day in state.coming_days:
        if day.start <= time < day.end:
            records.cut(state)
            state.time = time
            _begin(state, day)
            review_markets(state)
            records.cut(state)
            return True
    return False


def _next_boundary(state: State) -> int:
    while state.expiries and not _is_open(state.orders.get(state.expiries[0][1])):
        heapq.heappop(state.expiries)
    moments = [state.boundaries[bisect_right(state.boundaries, state.time)]]
    moments.extend([waiting.due for waiting in state.pending.values()])
    moments.append(state.expiries[0][0] if state.expiries else NEVER)
    for halt in state.halts.values():
        moments.extend([halt.halted_until, halt.queuing_until])
    return min([moment for moment in moments if moment > state.time])


def _is_open(order: Order | None) -> bool:
    return order is not None and order.leaves > 0


def _pass_boundary(state: State) -> None:
    record = state.step.record
    record.boundary = True
    record.closed = state.time == state.day.closes
    for market in state.listings.markets.values():
        if market.settlement_time == state.time:
            record.settlement_due.append(market.root)
            state.unpriced.append((market.root, state.day.date))
    _expire_orders(state)
    if state.time == state.day.end:
        _roll_day(state)
    review_markets(state)
    for waiting in [one for one in state.pending.values() if one.due <= state.time]:
        pending.end(state, waiting)
        if waiting.HasField("contra"):
            crossing.enter_contra(state, waiting)


def _expire_orders(state: State) -> None:
    while state.expiries and state.expiries[0][0] <= state.time:
        order = state.orders.get(heapq.heappop(state.expiries)[1])
        if order is not None and order.leaves:
            lifecycle.cancel(state, order, TIME_CAME)
    for instrument in _with_orders(state):
        market = instrument.market
        segment = market.segment_at(state.time - 1)
        if instrument.trading_ends <= state.time:
            _expire_contract(state, instrument)
        elif state.time == market.closes():
            day_orders = [one for one in instrument.orders() if one.time_in_force == DAY]
            lifecycle.cancel_all(state, day_orders, DAY_ENDED)
        elif state.time == segment.end and segment.ends_in_cancel_only:
            # The attribute came with the cancel-only periods, so it holds on the same dates.
            marked = [one for one in instrument.orders() if one.ends_with_segment]
            lifecycle.cancel_all(state, marked, SEGMENT_ENDED)


def _with_orders(state: State) -> list[Instrument]:
    instruments = state.listings.instruments
    return [instruments[symbol] for symbol in sorted(instruments) if instruments[symbol].open_count]


def _expire_contract(state: State, instrument: Instrument) -> None:
    message = f"Trading in {instrument.symbol} has ended."
    reason = because("contract_expired", instrument.market.rule(), message)
    lifecycle.cancel_all(state, instrument.orders(), reason)


def _roll_day(state: State) -> None:
    day = state.coming_days[0]
    listed = {contract.symbol for one in day.products for contract in one.contracts}
    for instrument in _with_orders(state):
        legs = [leg.instrument for leg in instrument.legs] or [instrument]
        if any(leg.symbol not in listed for leg in legs):
            _expire_contract(state, instrument)
    records.cut(state)
    _begin(state, day)
    # A lowered order size (Rule 513A(b)) or a new tick reaches resting orders before they queue.
    for port in state.register.ports.values():
        for order in port.open_orders():
            try:
                check_order_size(order.instrument, order.controls, order.leaves)
                check_price(order.instrument, order.limit, order.instrument.tick)
            except Refused as refused:
                lifecycle.cancel(state, order, refused.rejection)


def _begin(state: State, day: BusinessDay) -> None:
    state.step.record.began.CopyFrom(day)
    inputs.begin_day(state, day)
    records.cut(state)
    state.step.record.boundary = True
