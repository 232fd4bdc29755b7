"""Rule 404A, Trade at Settlement: a TAS trade clears at the settlement price plus its own."""

from __future__ import annotations

from lasalle_matching.engine.changes import trades
from lasalle_matching.engine.model.state import State


def restate_tas(state: State) -> None:
    """Gives each TAS trade its clearing price, once its day has settled or that is corrected."""
    for trade in state.tas_trades.values():
        today = trade.time >= state.day.start
        if today and state.time < trade.instrument.market.clears_as.settlement_time:
            continue
        day = state.day.date if today else state.day.previous_date
        settlement = state.settlement_prices.get((day, trade.instrument.clears_as))
        if settlement is not None and trade.clearing_price != settlement + trade.price:
            trades.restate(state, trade, settlement + trade.price)
