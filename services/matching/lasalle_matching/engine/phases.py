"""Which phase an instrument is in."""

from __future__ import annotations

from lasalle_matching.engine.codes import EXPIRED, HALTED, QUEUING, is_trading, takes_orders
from lasalle_matching.engine.market import Instrument, Market
from lasalle_matching.engine.state import State
from lasalle_proto.v1.common_pb2 import Phase


def market_phase(state: State, market: Market) -> Phase.ValueType:
    scheduled = market.period_at(state.time).phase
    halt = state.halt(market.root)
    if takes_orders(scheduled) and state.time < halt.halted_until:
        return HALTED
    if is_trading(scheduled) and (state.time < halt.queuing_until or awaits_prices(state, market)):
        return QUEUING
    return scheduled


def awaits_prices(state: State, market: Market) -> bool:
    """Whether it is due to trade while an earlier day's settlement prices have not come."""
    late = [product for product, day in state.unpriced if day != state.day.date]
    return market.root in late and is_trading(market.period_at(state.time).phase)


def phase_of(instrument: Instrument) -> Phase.ValueType:
    return _spread_phase(instrument) if instrument.is_spread else instrument.phase


def announce(state: State, instrument: Instrument) -> None:
    """Puts the instrument's state outside its book into the next record."""
    state.step.announced[instrument.symbol] = instrument


def set_phase(state: State, instrument: Instrument, phase: Phase.ValueType) -> None:
    if instrument.phase != phase:
        instrument.phase = phase
        announce(state, instrument)


def _spread_phase(spread: Instrument) -> Phase.ValueType:
    phase = spread.legs[0].instrument.phase
    if any(leg.instrument.phase == EXPIRED for leg in spread.legs):
        return EXPIRED
    if is_trading(phase) and not spread.market.tas:
        # Rule 406A(a)(ix): it queues while any leg is wider than Threshold Width.
        for leg in spread.legs:
            bid = leg.instrument.bids.best
            ask = leg.instrument.asks.best
            if bid is None or ask is None:
                return QUEUING
            if not leg.instrument.within_threshold_width(bid.price, ask.price):
                return QUEUING
    return phase
