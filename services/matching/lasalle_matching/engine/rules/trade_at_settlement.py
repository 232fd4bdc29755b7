"""Rule 404A, Trade at Settlement: a TAS trade clears at the settlement price plus its own."""

from __future__ import annotations

from lasalle_matching.engine.changes import trades
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.refusals import refuse


def check_legs(quantities: list[int]) -> None:
    """Refuses a TAS report of several legs, unless it buys one and sells as many of one other."""
    if len(quantities) > 2 or (len(quantities) == 2 and sum(quantities) != 0):
        message = "A TAS spread has two legs of the same size, one bought and one sold."
        raise refuse("spread_legs", "Rule 404A(f)", message)


def restate_tas(state: State) -> None:
    """Gives each TAS trade its clearing price, once its day has settled or that is corrected."""
    for trade in state.tas_trades.values():
        pace.step()
        today = trade.time >= state.day.start
        if today and state.time < trade.instrument.market.clears_as.settlement_time:
            continue
        day = state.day.date if today else state.day.previous_date
        settlement = state.settlement_prices.get((day, trade.instrument.clears_as))
        if settlement is not None and trade.clearing_price != settlement + trade.price:
            trades.restate(state, trade, settlement + trade.price)
