"""Price limits: in extended hours for most products, and in all hours on a ladder."""

from __future__ import annotations

from datetime import date
from typing import Final

from lasalle_matching.engine import lifecycle
from lasalle_matching.engine.admission import check_price, outside_limits
from lasalle_matching.engine.codes import EXPIRED, EXTENDED, UNLIMITED, WHOLE, is_trading
from lasalle_matching.engine.market import Instrument, Market
from lasalle_matching.engine.phases import announce
from lasalle_matching.engine.refusal import invalid, refuse
from lasalle_matching.engine.state import State
from lasalle_proto.v1.matching_pb2 import PriceLimitChange
from lasalle_rulebook.prices import round_to_tick
from lasalle_rulebook.times import MINUTE

FIRST_WAIT_MINUTES: Final = 2
LATER_WAIT_MINUTES: Final = 5


def apply_limits(state: State, outright: Instrument) -> None:
    """Puts the limits of this moment in force, and cancels orders that are through them."""
    lower, upper = _limits(state, outright) if _in_force(state, outright) else _none()
    if lower == outright.lower_limit and upper == outright.upper_limit:
        return
    outright.lower_limit = lower
    outright.upper_limit = upper
    outright.at_limit_since = 0
    announce(state, outright)
    for buy, beyond in ((True, upper + 1), (False, lower - 1)):
        orders = outright.side(buy).orders_through(beyond)
        if orders:
            lifecycle.cancel_all(state, orders, outside_limits(outright, buy).rejection)
    lifecycle.mark_moved(state, outright)


def note_first_trade(state: State, outright: Instrument, price: int) -> None:
    if outright.first_price is None and outright.market.has_price_limits:
        outright.first_price = price
        announce(state, outright)
        apply_limits(state, outright)


def watch_ladder(state: State, outright: Instrument) -> None:
    bid = outright.bids.best
    ask = outright.asks.best
    at_limit = is_trading(outright.phase) and (
        (bid is not None and bid.price == outright.upper_limit)
        or (ask is not None and ask.price == outright.lower_limit)
    )
    if at_limit != (outright.at_limit_since != 0):
        outright.at_limit_since = state.time if at_limit else 0
        announce(state, outright)


def change_limits(state: State, change: PriceLimitChange) -> None:
    """The Trade Desk sets one contract's limits, or widens a product's ladder."""
    overrides = change.HasField("lower") or change.HasField("upper")
    if not overrides and change.symbol.strip().upper() in state.listings.markets:
        _widen(state, state.listings.market(change.symbol))
        return
    outright = state.listings.outright(change.symbol)
    if not outright.market.has_price_limits:
        raise invalid(f"{outright.market.root} has no price limits.")
    if not overrides:
        _widen(state, outright.market)
        return
    lower, upper = _limits(state, outright)
    if change.HasField("lower"):
        lower = change.lower
        check_price(outright, lower, outright.tick)
    if change.HasField("upper"):
        upper = change.upper
        check_price(outright, upper, outright.tick)
    if lower > upper:
        raise invalid("The lower price limit must not be above the upper one.")
    if change.HasField("lower"):
        outright.lower_override = lower
    if change.HasField("upper"):
        outright.upper_override = upper
    announce(state, outright)
    apply_limits(state, outright)


def _widen(state: State, market: Market) -> None:
    if not market.ladder:
        raise invalid(f"{market.root} has no ladder of limits. Give a lower or an upper price.")
    steps = max([0, *[outright.ladder_steps for outright in market.outrights]])
    minutes = LATER_WAIT_MINUTES if steps else FIRST_WAIT_MINUTES
    latest = state.time - minutes * MINUTE
    if not any(0 < outright.at_limit_since <= latest for outright in market.outrights):
        message = f"{market.root} must sit at its limit for {minutes} minutes before that widens."
        raise refuse("too_soon", market.rule("(i)"), message)
    for outright in market.outrights:
        outright.ladder_steps = steps + 1
        outright.lower_override = None
        outright.upper_override = None
        announce(state, outright)
        apply_limits(state, outright)


def _in_force(state: State, outright: Instrument) -> bool:
    market = outright.market
    if not market.has_price_limits or outright.phase == EXPIRED:
        return False
    hours = market.hours_at(state.time)
    return hours == EXTENDED or (market.ladder and hours != 0)


def _none() -> tuple[int, int]:
    return -UNLIMITED, UNLIMITED


def _limits(state: State, outright: Instrument) -> tuple[int, int]:
    lower, upper = _none()
    reference = _reference_price(state, outright)
    if reference is not None:
        rules = outright.market.rules
        widened = outright.ladder_steps * rules.ladder_step
        down = max(WHOLE - rules.lower_limit - widened, 0)
        lower = round_to_tick(reference * down, WHOLE, outright.tick)
        up = WHOLE + rules.upper_limit + widened
        upper = min(round_to_tick(reference * up, WHOLE, outright.tick), UNLIMITED)
    if outright.lower_override is not None:
        lower = outright.lower_override
        upper = max(upper, lower)
    if outright.upper_override is not None:
        upper = outright.upper_override
        lower = min(lower, upper)
    return lower, upper


def _reference_price(state: State, outright: Instrument) -> int | None:
    """The prior settlement price, its nearest neighbour's, or else the day's first trade."""
    market = outright.market
    if state.day.follows_settlement or not market.ladder:
        for nearest in sorted(market.outrights, key=lambda other: _days_apart(outright, other)):
            price = state.settlement_prices.get((state.day.previous_date, nearest.symbol))
            if price is not None:
                return price
    return outright.first_price


def _days_apart(one: Instrument, other: Instrument) -> int:
    first = date.fromisoformat(one.final_settlement_date)
    return abs((date.fromisoformat(other.final_settlement_date) - first).days)
