"""Rule 402, Trading Hours: when the next boundary is, and what opens and closes at it."""

from __future__ import annotations

from bisect import bisect_right

from lasalle_matching.engine.changes import business_day, instruments
from lasalle_matching.engine.model.constants import EXPIRED
from lasalle_matching.engine.model.market import Market, is_trading
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules import price_limits
from lasalle_matching.engine.rules.knock_on_effects import follow_through
from lasalle_matching.engine.rules.opening import open_outright
from lasalle_matching.engine.rules.phases import awaits_prices, market_phase


def next_boundary(state: State) -> int:
    """Returns the next boundary of the day, end of a halt, GTD expiry or request's deadline."""
    moments = [state.boundaries[bisect_right(state.boundaries, state.time)]]
    moments.extend([waiting.due for waiting in state.pending_requests.values()])
    expiring = state.next_to_expire()
    if expiring is not None:
        moments.append(expiring.terms.until)
    for halt in state.halts.values():
        moments.extend([halt.halted_until, halt.queuing_until])
    return min([moment for moment in moments if moment > state.time])


def call_for_settlement(state: State) -> None:
    """Asks settlement for the prices of each product whose settlement time is now."""
    for market in state.listings.markets.values():
        if market.settlement_time == state.time:
            business_day.await_settlement(state, market.root)


def review_markets(state: State) -> None:
    """Puts every contract in the phase of this moment, and opens those that begin to trade."""
    listed = {outright.symbol for outright in state.listings.listed()}
    for outright in state.listings.instruments.values():
        if not outright.is_spread and outright.symbol not in listed:
            instruments.set_phase(state, outright, EXPIRED)
    for market in state.listings.markets.values():
        _review_market(state, market)
    for outright in state.listings.listed():
        if is_trading(outright.phase) and outright.is_crossed():
            open_outright(state, outright)
    follow_through(state)


def _review_market(state: State, market: Market) -> None:
    """Gives each of a product's contracts the phase and the price limits of this moment."""
    scheduled = market_phase(state, market)
    late = awaits_prices(state, market)
    for outright in state.listings.outrights(market):
        phase = EXPIRED if outright.trading_ends <= state.time else scheduled
        instruments.set_outright_phase(state, outright, phase, late and phase != EXPIRED)
        price_limits.apply_limits(state, outright)
