"""Rule 402, Trading Hours: when the next boundary is, and what opens and closes at it."""

from __future__ import annotations

from bisect import bisect_right

from lasalle_matching.engine.changes import business_day, instruments
from lasalle_matching.engine.model.constants import EXPIRED, NEVER
from lasalle_matching.engine.model.market import Market, is_trading
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules import price_limits
from lasalle_matching.engine.rules.knock_on_effects import follow_through
from lasalle_matching.engine.rules.opening import open_outright
from lasalle_matching.engine.rules.phases import awaits_prices, market_phase


def next_timer(state: State) -> int:
    """Returns the next time at which a GTD order expires or a pending request is due."""
    expiring = state.next_to_expire()
    waiting = state.next_pending()
    expiry = NEVER if expiring is None else expiring.terms.until
    return expiry if waiting is None else min(expiry, waiting.due)


def next_boundary(state: State) -> int:
    """Returns the next boundary of the day, or the next end of a halt or of a spread's queuing."""
    moments = [state.boundaries[bisect_right(state.boundaries, state.time)]]
    for halt in state.halts.values():
        moments.extend([halt.halted_until, halt.queuing_until])
    moments.extend([one.queuing_until for one in state.listings.instruments.values()])
    return min([moment for moment in moments if moment > state.time])


def call_for_settlement(state: State) -> None:
    """Asks settlement for the prices of each product whose settlement time is now."""
    for market in state.listings.markets.values():
        if market.settlement_time == state.time:
            business_day.await_settlement(state, market.root)


def review_markets(state: State) -> None:
    """Puts every contract in the phase of this moment, and opens those that begin to trade."""
    listed = {outright.symbol for outright in state.listings.listed()}
    for instrument in state.listings.instruments.values():
        if not instrument.is_spread and instrument.symbol not in listed:
            instruments.set_phase(state, instrument, EXPIRED)
        elif 0 < instrument.queuing_until <= state.time:
            instruments.mark_moved(state, instrument.legs[0].instrument)
    for market in state.listings.markets.values():
        _review_market(state, market)
    for outright in state.listings.listed():
        if is_trading(outright.phase):
            open_outright(state, outright)
    follow_through(state)


def _review_market(state: State, market: Market) -> None:
    """Gives each of a product's contracts the phase and the price limits of this moment."""
    scheduled = market_phase(state, market)
    late = awaits_prices(state, market)
    for outright in state.listings.outrights(market):
        phase = EXPIRED if outright.trading_ends <= state.time else scheduled
        if not outright.phase and market.segments and market.segments[0].start < state.time:
            # The exchange was started after the day's opening.
            instruments.mark_opened(state, outright)
        if is_trading(phase) and not is_trading(outright.phase):
            state.knock_on.opening.add(market.root)
        instruments.set_outright_phase(state, outright, phase, late and phase != EXPIRED)
        price_limits.apply_limits(state, outright)
