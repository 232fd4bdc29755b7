"""Trades that change afterwards: error trades (Policy III), and TAS prices (Rule 404A)."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine import trades
from lasalle_matching.engine.admission import check_price, percent
from lasalle_matching.engine.codes import ID_STEP, OPENING, SIMPLE, SPREAD, WHOLE
from lasalle_matching.engine.order import Trade
from lasalle_matching.engine.refusal import invalid, refuse
from lasalle_matching.engine.state import State
from lasalle_proto.v1.matching_pb2 import Correction
from lasalle_rulebook.prices import format_price

RULE: Final = "Policy III"


def correct(state: State, request: Correction) -> list[int]:
    """Busts or reprices a trade, and returns the ids of those that changed."""
    trade = trades.find_trade(state, request.trade_id)
    if trade is None or trade.busted:
        message = f"No trade {request.trade_id} stands on this Business Day."
        raise refuse("unknown_trade", RULE, message)
    check_price(trade.instrument, request.market_price, 1)
    if _inside_no_bust_range(trade, request.market_price):
        raise refuse(
            "no_bust_range",
            RULE,
            f"{format_price(trade.price)} is within the no-bust range of "
            f"{percent(trade.instrument.market.rules.no_bust_range)} around "
            f"{format_price(request.market_price)}, so the trade stands.",
        )
    if request.HasField("adjusted_price"):
        _adjust(state, trade, request.adjusted_price)
        return [trade.id]
    busted: list[int] = []
    part = trades.find_trade(state, trade.match_id)
    while part is not None and part.match_id == trade.match_id:
        trades.bust(state, part)
        busted.append(part.id)
        part = trades.find_trade(state, part.id + ID_STEP)
    return busted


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


def _adjust(state: State, trade: Trade, price: int) -> None:
    if trade.condition == SPREAD:
        raise invalid("A spread's net price does not clear. Adjust one of its legs.")
    instrument = trade.instrument
    rules = instrument.market.rules
    tick = rules.leg_tick if trades.is_in_book(trade) else rules.block_tick
    outright = trade.condition == SIMPLE or trade.condition == OPENING
    check_price(instrument, price, instrument.tick if outright or not tick else tick)
    trades.adjust(state, trade, price)
    restate_tas(state)


def _inside_no_bust_range(trade: Trade, market_price: int) -> bool:
    rules = trade.instrument.market.rules
    if rules.priced_in_variance:
        # The range is on the square root, so its bounds are squared.
        lowest = market_price * (WHOLE - rules.no_bust_range) ** 2
        highest = market_price * (WHOLE + rules.no_bust_range) ** 2
        return bool(lowest <= trade.price * WHOLE * WHOLE <= highest)
    return abs(trade.price - market_price) * WHOLE <= abs(market_price) * rules.no_bust_range
