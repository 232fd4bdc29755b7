"""The changes that a trade makes, and those that correct it afterwards."""

from __future__ import annotations

from lasalle_matching.engine.changes.limit_use import count_trade
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import (
    ADJUSTED,
    BUSTED,
    EXECUTED,
    ID_STEP,
    RESTATED,
    SPREAD,
)
from lasalle_matching.engine.model.order_book import Fill
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade
from lasalle_matching.engine.model.unrecorded_events import TradeEvent


def execute(state: State, trade: Trade, match_id: int) -> Fill:
    """Gives a trade its id, counts it, and returns its fill. A match id of 0 starts a match."""
    state.last_trade_id += ID_STEP
    trade.id = state.last_trade_id
    trade.match_id = match_id or trade.id
    trade.time = state.time
    state.trades.append(trade)
    instrument = trade.instrument
    state.unrecorded.trade_events.append(TradeEvent(EXECUTED, trade, 0))
    if trade.is_in_book():
        instrument.last_price = trade.price
        if instrument.stop_count:
            state.knock_on.trades.append(trade)
            state.knock_on.due = True
    if trade.condition != SPREAD:
        if instrument.market.tas:
            state.tas_trades[trade.id] = trade
        count_trade(state, trade, trade.quantity)
    pace.step()
    return Fill(trade.id, trade.quantity, trade.price)


def bust(state: State, trade: Trade) -> None:
    """Voids a trade, and takes it out of its parties' positions."""
    trade.busted = True
    if trade.condition != SPREAD:
        state.tas_trades.pop(trade.id, None)
        count_trade(state, trade, -trade.quantity)
    state.unrecorded.trade_events.append(TradeEvent(BUSTED, trade, 0))


def adjust(state: State, trade: Trade, price: int) -> None:
    """Gives a trade a corrected price."""
    previous_price = trade.price
    trade.price = price
    state.unrecorded.trade_events.append(TradeEvent(ADJUSTED, trade, previous_price))


def restate(state: State, trade: Trade, clearing_price: int) -> None:
    """Gives a TAS trade the price that it clears at."""
    trade.clearing_price = clearing_price
    state.unrecorded.trade_events.append(TradeEvent(RESTATED, trade, 0))
