"""Rule 413, Price Limits: in extended hours for most products, and in all hours on a ladder.

Each product's chapter has the figures. Rule 1202(i) is VX's, and Rule 2002(k) has FBT's ladder.
"""

from __future__ import annotations

from datetime import date
from typing import Final

from lasalle_matching.engine.changes import instruments, order_lifecycle
from lasalle_matching.engine.model.constants import EXPIRED, EXTENDED, UNLIMITED, WHOLE
from lasalle_matching.engine.model.market import Market, is_trading
from lasalle_matching.engine.model.order_book import Instrument, Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.contracts_traded import find_market, find_outright
from lasalle_matching.engine.rules.minimum_and_maximum_prices import check_price
from lasalle_matching.engine.rules.refusals import Refused, invalid, refuse
from lasalle_proto.v1.matching_pb2 import PriceLimitChange
from lasalle_rulebook.prices import format_price, round_to_tick
from lasalle_rulebook.times import MINUTE

FIRST_WAIT_MINUTES: Final = 2
LATER_WAIT_MINUTES: Final = 5
NO_LIMITS: Final = (-UNLIMITED, UNLIMITED)


def check_within_limits(instrument: Instrument, buy: bool, price: int) -> None:
    """Refuses a buy above the upper price limit, or a sell below the lower."""
    if instrument.is_outside_limits(buy, price):
        raise outside_limits(instrument, buy)


def apply_limits(state: State, outright: Instrument) -> None:
    """Puts the limits of this moment in force, and cancels orders that are through them."""
    lower, upper = _limits(state, outright) if _in_force(state, outright) else NO_LIMITS
    if lower == outright.lower_limit and upper == outright.upper_limit:
        return
    instruments.set_price_limits(state, outright, lower, upper)
    for buy, beyond in ((True, upper + 1), (False, lower - 1)):
        orders = outright.side(buy).orders_through(beyond)
        if orders:
            order_lifecycle.cancel_all(state, orders, outside_limits(outright, buy).rejection)
    instruments.mark_moved(state, outright)


def awaits_first_trade(outright: Instrument) -> bool:
    """Whether a contract's next trade is the day's first, which may set its price limits."""
    return outright.first_price is None and outright.market.has_price_limits


def note_first_trade(state: State, outright: Instrument) -> None:
    """Keeps the price of a day's first trade, which sets the limits if no settlement price does.

    It is called after a match and before the next, which those limits bind.
    """
    if awaits_first_trade(outright):
        instruments.set_first_price(state, outright, outright.last_price)
        apply_limits(state, outright)


def reach_after_first_trade(state: State, order: Order, reach: int, first_price: int) -> int:
    """Returns how far an order may go on toward `reach` once it has made the day's first trade."""
    if not _in_force(state, order.instrument):
        return reach
    lower, upper = _limits(state, order.instrument, first_price)
    return min(reach, upper) if order.buy else max(reach, lower)


def watch_ladder(state: State, outright: Instrument) -> None:
    """Notes whether the market sits at a limit: bid at the upper, or offered at the lower."""
    bid = outright.bids.best
    ask = outright.asks.best
    at_limit = is_trading(outright.phase) and (
        (bid is not None and bid.price == outright.upper_limit)
        or (ask is not None and ask.price == outright.lower_limit)
    )
    instruments.set_at_limit(state, outright, at_limit)


def change_limits(state: State, change: PriceLimitChange) -> None:
    """Sets or removes limits for the Trade Desk, or widens those of a ladder that are due."""
    listings = state.listings
    has_price = change.HasField("lower") or change.HasField("upper")
    if not has_price and change.symbol.strip().upper() in listings.markets:
        market = find_market(listings, change.symbol)
        outrights = listings.outrights(market)
    else:
        outrights = [find_outright(listings, change.symbol)]
        market = outrights[0].market
    if not market.has_price_limits:
        raise invalid(f"{market.root} has no price limits.")
    if has_price or change.remove_lower or change.remove_upper:
        for outright in outrights:
            _override(state, outright, change)
    else:
        _widen(state, market, outrights)


def _override(state: State, outright: Instrument, change: PriceLimitChange) -> None:
    """Puts the Trade Desk's own lower limit, upper limit or both in force."""
    lower = _asked(
        outright,
        change.lower if change.HasField("lower") else None,
        change.remove_lower,
        -UNLIMITED,
    )
    upper = _asked(
        outright, change.upper if change.HasField("upper") else None, change.remove_upper, UNLIMITED
    )
    old_lower, old_upper = _limits(state, outright)
    if (old_lower if lower is None else lower) > (old_upper if upper is None else upper):
        raise invalid("The lower price limit must not be above the upper one.")
    if lower is not None:
        instruments.override_price_limit(state, outright, False, lower)
    if upper is not None:
        instruments.override_price_limit(state, outright, True, upper)
    _put_change_in_force(state, outright)


def _asked(outright: Instrument, price: int | None, remove: bool, no_limit: int) -> int | None:
    """Returns the limit that the Trade Desk asks for on one side, or None to leave it."""
    if price is None:
        return no_limit if remove else None
    if remove:
        raise invalid("Give a price limit a price or remove it, not both.")
    check_price(outright, price, outright.tick)
    return price


def _put_change_in_force(state: State, outright: Instrument) -> None:
    """Applies the Trade Desk's change, and records it for the alert (Rule 1202(i)(i)(H))."""
    lower, upper = _limits(state, outright)
    instruments.report_price_limit_change(state, outright, lower, upper)
    apply_limits(state, outright)


def _widen(state: State, market: Market, outrights: list[Instrument]) -> None:
    """Widens the limit of each of these contracts that is due, and refuses if none is."""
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
    """Moves the limit that the market sits at to the next rung. False if it is not yet due."""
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
    wider = _rung(outright, reference, upper, steps)
    instruments.override_price_limit(state, outright, upper, wider)
    _put_change_in_force(state, outright)
    return True


def _rung(outright: Instrument, reference: int, upper: bool, steps: int) -> int:
    """Returns the price limit that is so many steps of the ladder beyond the first."""
    rules = outright.market.rules
    widened = steps * rules.ladder_step
    share = WHOLE + rules.upper_limit + widened if upper else WHOLE - rules.lower_limit - widened
    return min(round_to_tick(reference * max(share, 0), WHOLE, outright.tick), UNLIMITED)


def _in_force(state: State, outright: Instrument) -> bool:
    """Whether a contract has price limits in the hours that it is in or is queuing for."""
    market = outright.market
    if not market.has_price_limits or outright.phase == EXPIRED:
        return False
    hours = market.hours_at(state.time)
    return hours == EXTENDED or (market.ladder and hours != 0)


def _limits(state: State, outright: Instrument, first_price: int | None = None) -> tuple[int, int]:
    """Returns the lower and upper limit from the reference price, or the Trade Desk's own.

    `first_price` is that of a first trade that is yet to be made.
    """
    lower, upper = NO_LIMITS
    reference = _reference_price(state, outright)
    if reference is None:
        reference = first_price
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
    """Returns the prior settlement price, its nearest neighbour's, or the day's first trade's."""
    market = outright.market
    if state.day.follows_settlement or not market.ladder:
        others = state.listings.outrights(market)
        for nearest in sorted(others, key=lambda other: _days_apart(outright, other)):
            price = state.settlement_prices.get((state.day.previous_date, nearest.symbol))
            if price is not None:
                return price
    return outright.first_price


def _days_apart(one: Instrument, other: Instrument) -> int:
    """Returns the days between two contracts' final settlement dates."""
    first = date.fromisoformat(one.final_settlement_date)
    return abs((date.fromisoformat(other.final_settlement_date) - first).days)


def outside_limits(instrument: Instrument, buy: bool) -> Refused:
    """Returns the refusal of an order that is through a limit, which names that limit."""
    bound = (
        f"no buy above the upper price limit of {format_price(instrument.upper_limit)}"
        if buy
        else f"no sell below the lower price limit of {format_price(instrument.lower_limit)}"
    )
    rule = instrument.market.rule()
    return refuse("price_limit", rule, f"{instrument.symbol} takes {bound} now.")
