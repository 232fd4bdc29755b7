"""Which phase an instrument is in, given its hours (Rule 402), halts and Threshold Width."""

from __future__ import annotations

from lasalle_matching.engine.model.constants import EXPIRED, HALTED, QUEUING
from lasalle_matching.engine.model.market import Market, is_trading, takes_orders
from lasalle_matching.engine.model.order_book import Instrument
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.trading_halts import is_halted, is_queuing_to_reopen
from lasalle_proto.v1.common_pb2 import Phase


def market_phase(state: State, market: Market) -> Phase.ValueType:
    """Returns a product's phase: the scheduled one, unless a halt or late prices hold it back."""
    scheduled = market.period_at(state.time).phase
    if takes_orders(scheduled) and is_halted(state, market):
        return HALTED
    if is_trading(scheduled) and (
        is_queuing_to_reopen(state, market) or awaits_prices(state, market)
    ):
        return QUEUING
    return scheduled


def awaits_prices(state: State, market: Market) -> bool:
    """Whether it is due to trade while an earlier day's settlement prices have not come."""
    late = [product for product, day in state.unpriced if day != state.day.date]
    return market.root in late and is_trading(market.period_at(state.time).phase)


def phase_of(instrument: Instrument) -> Phase.ValueType:
    """Returns an instrument's phase at this moment. A spread's follows from its legs."""
    if not instrument.is_spread:
        return instrument.phase
    phase = phase_of_legs(instrument)
    # Rule 405A(i): it stays queuing while its auction is tried again.
    return QUEUING if instrument.queuing_until and is_trading(phase) else phase


def phase_of_legs(spread: Instrument) -> Phase.ValueType:
    """Returns the phase of a spread's legs, or queuing while a leg is one-sided or too wide."""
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
