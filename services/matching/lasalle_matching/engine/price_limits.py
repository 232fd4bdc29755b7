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
    """The Trade Desk sets one contract's limits, or widens those of a ladder that are due."""
    overrides = change.HasField("lower") or change.HasField("upper")
    if not overrides and change.symbol.strip().upper() in state.listings.markets:
        market = state.listings.market(change.symbol)
        _widen(state, market, market.outrights)
        return
    outright = state.listings.outright(change.symbol)
    if not outright.market.has_price_limits:
        raise invalid(f"{outright.market.root} has no price limits.")
    if not overrides:
        _widen(state, outright.market, [outright])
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


def _widen(state: State, market: Market, outrights: list[Instrument]) -> None:
    if not market.ladder:
        raise invalid(f"{market.root} has no ladder of limits. Give a lower or an upper price.")
    widened = [outright for outright in outrights if _step_out(state, outright)]
    if not widened:
        raise refuse(
            "too_soon",
            market.rule(),
            f"A limit widens once the market has sat at it for {FIRST_WAIT_MINUTES} minutes, "
            f"and each later one after {LATER_WAIT_MINUTES}.",
        )


def _step_out(state: State, outright: Instrument) -> bool:
    """Moves the limit that the market sits at to the next rung, if it has sat long enough."""
    reference = _reference_price(state, outright)
    if not reference or not outright.at_limit_since:
        return False
    bid = outright.bids.best
    upper = bid is not None and bid.price == outright.upper_limit
    direction = 1 if upper else -1
    limit = outright.upper_limit if upper else outright.lower_limit
    # The Trade Desk may have set the limit far out, so the search starts just short of it.
    rules = outright.market.rules
    away = direction * (limit - reference) * WHOLE // reference
    first = rules.upper_limit if upper else rules.lower_limit
    steps = max((away - first) // rules.ladder_step, 0)
    while direction * (_rung(outright, reference, upper, steps) - limit) <= 0:
        steps += 1
    minutes = FIRST_WAIT_MINUTES if steps <= 1 else LATER_WAIT_MINUTES
    if state.time < outright.at_limit_since + minutes * MINUTE:
        return False
    if upper:
        outright.upper_override = _rung(outright, reference, upper, steps)
    else:
        outright.lower_override = _rung(outright, reference, upper, steps)
    announce(state, outright)
    apply_limits(state, outright)
    return True


def _rung(outright: Instrument, reference: int, upper: bool, steps: int) -> int:
    """A price limit, that many steps of the ladder beyond the first."""
    rules = outright.market.rules
    widened = steps * rules.ladder_step
    share = WHOLE + rules.upper_limit + widened if upper else WHOLE - rules.lower_limit - widened
    return min(round_to_tick(reference * max(share, 0), WHOLE, outright.tick), UNLIMITED)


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
        lower = _rung(outright, reference, False, 0)
        upper = _rung(outright, reference, True, 0)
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
