"""The changes that a trade makes. They decide nothing, so recovery makes them too."""

from __future__ import annotations

from lasalle_matching.engine.codes import (
    ADJUSTED,
    BLOCK,
    BUSTED,
    EXECUTED,
    ID_STEP,
    RESTATED,
    SPREAD,
)
from lasalle_matching.engine.firms import Controls
from lasalle_matching.engine.order import Fill, Terms, Trade
from lasalle_matching.engine.state import State
from lasalle_matching.engine.step import TradeEvent


def execute(state: State, trade: Trade, match_id: int) -> Fill:
    """Gives a trade its id and counts it. With a match id of 0 it starts a match."""
    state.last_trade_id += ID_STEP
    trade.id = state.last_trade_id
    trade.match_id = match_id or trade.id
    trade.time = state.time
    state.trades.append(trade)
    instrument = trade.instrument
    step = state.step
    step.trade_events.append(TradeEvent(EXECUTED, trade, 0))
    if is_in_book(trade):
        instrument.last_price = trade.price
        if instrument.stop_count or (
            instrument.first_price is None and instrument.market.has_price_limits
        ):
            step.prints.append(trade)
            step.unfinished = True
    if trade.condition != SPREAD:
        if instrument.market.tas:
            state.tas_trades[trade.id] = trade
        _clear(state, trade, trade.quantity)
    return Fill(trade.id, trade.quantity, trade.price)


def bust(state: State, trade: Trade) -> None:
    trade.busted = True
    if trade.condition != SPREAD:
        state.tas_trades.pop(trade.id, None)
        _clear(state, trade, -trade.quantity)
    state.step.trade_events.append(TradeEvent(BUSTED, trade, 0))


def adjust(state: State, trade: Trade, price: int) -> None:
    previous_price = trade.price
    trade.price = price
    state.step.trade_events.append(TradeEvent(ADJUSTED, trade, previous_price))


def restate(state: State, trade: Trade, clearing_price: int) -> None:
    trade.clearing_price = clearing_price
    state.step.trade_events.append(TradeEvent(RESTATED, trade, 0))


def find_trade(state: State, trade_id: int) -> Trade | None:
    """One of today's trades."""
    if state.trades:
        index = (trade_id - state.trades[0].id) // ID_STEP
        if 0 <= index < len(state.trades) and state.trades[index].id == trade_id:
            return state.trades[index]
    return None


def is_in_book(trade: Trade) -> bool:
    return trade.condition < BLOCK


def recount_rates(state: State, controls: Controls) -> None:
    """Fills new execution rates with the trades that fall in their intervals."""
    if not controls.rates:
        return
    since = state.time - max([rate.interval for rate in controls.rates])
    reset = controls.efid.rate_resets.get(controls.product, 0)
    first = len(state.trades)
    while first and state.trades[first - 1].time > since and state.trades[first - 1].id > reset:
        first -= 1
    for trade in state.trades[first:]:
        if trade.instrument.market.root == controls.product and _counts_toward_rate(trade):
            for party in (trade.buyer, trade.seller):
                if party is not None and party.efid is controls.efid:
                    for rate in controls.rates:
                        rate.count(trade.time, trade.quantity)


def _counts_toward_rate(trade: Trade) -> bool:
    return is_in_book(trade) and trade.condition != SPREAD


def _clear(state: State, trade: Trade, quantity: int) -> None:
    if trade.buyer is not None:
        _clear_party(state, trade, trade.buyer, quantity)
    if trade.seller is not None:
        _clear_party(state, trade, trade.seller, -quantity)


def _clear_party(state: State, trade: Trade, party: Terms, bought: int) -> None:
    market = trade.instrument.market
    controls = state.register.controls(party.efid, market)
    controls.exposure.net += bought * market.weight
    if market.position_limit:
        state.register.holding(party, market).net += bought * market.weight
        account = (party.efid.firm.name, party.account, trade.instrument.clears_as)
        position = state.positions.pop(account, 0) + bought
        if position:
            state.positions[account] = position
    if controls.rates and not trade.busted and _counts_toward_rate(trade):
        for rate in controls.rates:
            if rate.count(trade.time, trade.quantity):
                state.step.over_rate.append(controls)
                state.step.unfinished = True
