"""Rule 416 and Policy III, Error Trades: the Trade Desk busts or adjusts one."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import trades
from lasalle_matching.engine.model.constants import ID_STEP, OPENING, SIMPLE, SPREAD, WHOLE
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade
from lasalle_matching.engine.rules.minimum_and_maximum_prices import check_price
from lasalle_matching.engine.rules.refusals import invalid, percent, refuse
from lasalle_matching.engine.rules.trade_at_settlement import restate_tas
from lasalle_proto.v1.matching_pb2 import Correction
from lasalle_rulebook.prices import format_price

RULE: Final = "Policy III"


def correct(state: State, request: Correction) -> list[int]:
    """Busts or reprices a trade, and returns the ids of those that changed."""
    trade = state.trade(request.trade_id)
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
    return _bust_match(state, trade.match_id)


def _bust_match(state: State, match_id: int) -> list[int]:
    """Busts every trade of a match, such as a spread and its legs, and returns their ids."""
    busted: list[int] = []
    part = state.trade(match_id)
    while part is not None and part.match_id == match_id:
        trades.bust(state, part)
        busted.append(part.id)
        part = state.trade(part.id + ID_STEP)
    return busted


def _adjust(state: State, trade: Trade, price: int) -> None:
    """Gives one trade a new price, which must be on the tick for its kind of trade."""
    if trade.condition == SPREAD:
        raise invalid("A spread's net price does not clear. Adjust one of its legs.")
    instrument = trade.instrument
    rules = instrument.market.rules
    tick = rules.leg_tick if trade.is_in_book() else rules.block_tick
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
