"""Rule 416 and Policy III, Error Trades: the Trade Desk busts or adjusts one."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import instruments, trades
from lasalle_matching.engine.model.constants import ECRP, SPREAD, WHOLE
from lasalle_matching.engine.model.order_book import Instrument
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade
from lasalle_matching.engine.rules import price_limits
from lasalle_matching.engine.rules.knock_on_effects import follow_through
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
    adjusts = request.HasField("adjusted_price")
    if adjusts:
        _check_adjustable(trade)
    check_price(trade.instrument, request.market_price, 1)
    _check_outside_no_bust_range(state, trade, request.market_price)
    changed = [trade] if adjusts else state.match(trade.match_id)
    if adjusts:
        _adjust(state, trade, request.adjusted_price)
    else:
        for part in changed:
            trades.bust(state, part)
    if trade.is_in_book():
        for instrument in {part.instrument.symbol: part.instrument for part in changed}.values():
            _follow_standing_trades(state, instrument)
        follow_through(state)
    return [part.id for part in changed]


def _check_adjustable(trade: Trade) -> None:
    """Refuses a new price for a Block Trade, an ECRP or a spread as a whole."""
    if not trade.is_in_book():
        is_ecrp = trade.condition == ECRP
        raise refuse(
            "invalid_request",
            "Rule 414(l)" if is_ecrp else "Rule 415(i)",
            f"{'An ECRP' if is_ecrp else 'A Block Trade'} cannot be adjusted. Bust it, and its "
            "parties may report it again at the right price.",
        )
    if trade.condition == SPREAD:
        raise invalid("A spread's net price does not clear. Adjust one of its legs.")


def _adjust(state: State, trade: Trade, price: int) -> None:
    """Gives one trade a new price, which must be on the tick for its kind of trade."""
    instrument = trade.instrument
    leg_tick = instrument.market.rules.leg_tick if trade.id != trade.match_id else 0
    check_price(instrument, price, leg_tick or instrument.tick)
    trades.adjust(state, trade, price)
    restate_tas(state)


def _follow_standing_trades(state: State, instrument: Instrument) -> None:
    """Sets the last price, and the first that price limits may rest on, from the trades left."""
    prices = [
        trade.price
        for trade in state.trades
        if trade.instrument is instrument and trade.is_in_book() and not trade.busted
    ]
    last_price = prices[-1] if prices else instrument.earlier_last_price
    instruments.correct_last_price(state, instrument, last_price)
    if instrument.first_price is not None:
        first_price = prices[0] if prices else None
        if first_price != instrument.first_price:
            instruments.set_first_price(state, instrument, first_price)
            price_limits.apply_limits(state, instrument)


def _check_outside_no_bust_range(state: State, trade: Trade, market_price: int) -> None:
    """Refuses to correct a trade that is within the range around its true market price."""
    market = trade.instrument.market
    if trade.condition == SPREAD:
        stands = _every_leg_stands(state, trade, market_price)
        measure = " of each leg's future" if market.tas else " of each leg's price"
    else:
        stands = _stands(state, trade.instrument, trade.price, market_price, 1)
        measure = " of its future's price" if market.tas else ""
    if stands:
        raise refuse(
            "no_bust_range",
            RULE,
            f"{format_price(trade.price)} is within the no-bust range of "
            f"{percent(market.rules.no_bust_range)}{measure} around "
            f"{format_price(market_price)}, so the trade stands.",
        )


def _every_leg_stands(state: State, whole: Trade, market_price: int) -> bool:
    """Whether each leg is within its range, even if the whole error in the net price is its own."""
    error = whole.price - market_price
    ratios = {leg.instrument.symbol: leg.ratio for leg in whole.instrument.legs}
    for part in state.match(whole.id)[1:]:
        ratio = ratios[part.instrument.symbol]
        paid = part.price * abs(ratio)
        worth = paid - error if ratio > 0 else paid + error
        if not _stands(state, part.instrument, paid, worth, abs(ratio)):
            return False
    return True


def _stands(state: State, outright: Instrument, paid: int, worth: int, contracts: int) -> bool:
    """Whether what was paid for so many contracts is within the range of what they were worth."""
    rules = outright.market.rules
    if rules.priced_in_variance:
        # The range is on the square root, so its bounds are squared.
        lowest = worth * (WHOLE - rules.no_bust_range) ** 2
        highest = worth * (WHOLE + rules.no_bust_range) ** 2
        return bool(lowest <= paid * WHOLE * WHOLE <= highest)
    base = contracts * _price_of_future(state, outright) if outright.market.tas else worth
    return abs(paid - worth) * WHOLE <= base * rules.no_bust_range


def _price_of_future(state: State, tas: Instrument) -> int:
    """Returns the latest settlement price of a TAS contract's future, or else its last, or 0."""
    for day in (state.day.date, state.day.previous_date):
        price = state.settlement_prices.get((day, tas.clears_as))
        if price is not None:
            return price
    return state.listings.instruments[tas.clears_as].last_price or 0
