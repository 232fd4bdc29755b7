"""Whether an order may enter: what the market takes now, and at what prices."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.codes import (
    CANCEL_BOTH,
    CANCEL_ONLY,
    DAY,
    EXPIRED,
    FOK,
    GTC,
    GTD,
    HALTED,
    IOC,
    NEVER,
    QUEUING,
    REGULAR,
    RESTARTED,
    SAME_GROUP,
    WHOLE,
    takes_cancels,
)
from lasalle_matching.engine.firms import Controls, Port
from lasalle_matching.engine.market import Instrument, Market
from lasalle_matching.engine.order import Order, Terms
from lasalle_matching.engine.refusal import Refused, invalid, refuse
from lasalle_matching.engine.state import State
from lasalle_proto.v1.matching_pb2 import OrderOptions
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.prices import format_price
from lasalle_rulebook.times import MINUTE, iso_time, short_time

MAX_ID_LENGTH: Final = 64
MAX_FIELD_LENGTH: Final = 32
MAX_OPTIONS_BYTES: Final = 1000
SUBMISSION_RULE: Final = "P&P XIX"


def read_terms(port: Port, options: OrderOptions) -> Terms:
    encoded = options.SerializeToString()
    known = port.known_terms(encoded)
    if known is not None:
        return known
    attribution = options.attribution
    prevention = options.prevention
    texts = (attribution.account, attribution.operator, prevention.group)
    if len(encoded) > MAX_OPTIONS_BYTES or max([len(text) for text in texts]) > MAX_FIELD_LENGTH:
        raise invalid(f"An account, operator or group has at most {MAX_FIELD_LENGTH} characters.")
    if attribution.efid and attribution.efid not in port.firm.efids:
        message = f"{quoted(attribution.efid)} is not an EFID of {port.firm.name}."
        raise refuse("unknown_efid", "Rule 403", message)
    if attribution.origin not in ("", "C", "F") or attribution.cti > 4:
        raise refuse("invalid_request", "Rule 403", "Origin is C or F, and CTI is 1 to 4.")
    if not (0 <= prevention.mode <= CANCEL_BOTH and 0 <= prevention.level <= SAME_GROUP):
        raise invalid("The match trade prevention mode or level is not one of those defined.")
    return port.terms(encoded, attribution.efid)


def check_client_id(state: State, port: Port, client_id: str) -> None:
    if len(client_id) > MAX_ID_LENGTH:
        raise invalid(f"A client order id has at most {MAX_ID_LENGTH} characters.")
    holder = port.firm.by_client_id.get(client_id)
    if holder is not None and (holder.leaves or holder.named_on == state.day_number):
        raise refuse(
            "duplicate_id",
            "Rule 403",
            f"The id {quoted(client_id)} belongs to order {holder.id} until both that order "
            "and its Business Day have ended. Use a new one.",
        )


def check_quantity(quantity: int) -> None:
    if quantity <= 0:
        raise refuse("quantity", "Rule 403", f"The quantity is {quantity}; send 1 or more.")


def check_order_type(state: State, order: Order, phase: int) -> None:
    """Rule 404, for any order but a plain Day limit order."""
    instrument = order.instrument
    rules = instrument.market.rules
    terms = order.terms
    time_in_force = order.time_in_force
    immediate = time_in_force in (IOC, FOK)
    lasting = time_in_force in (GTC, GTD)
    if not (immediate or lasting or time_in_force == DAY):
        raise invalid("The time in force is not one of those defined.")
    if instrument.is_spread and (order.market or terms.is_stop or time_in_force == FOK):
        raise _type("Rule 406A(a)(vii)", "A spread order is a limit order, and is never FOK.")
    if instrument.market.tas and (order.market or terms.is_stop or lasting):
        raise _type("Rule 404A(e)", "A TAS order is a Day, IOC or FOK limit order.")
    if lasting and not rules.good_till:
        raise _type(instrument.market.rule(), f"{rules.root} takes no GTC or GTD orders.")
    if phase == QUEUING and (immediate or order.market):
        raise _type(
            SUBMISSION_RULE,
            f"{instrument.symbol} is queuing, and takes no market, IOC or FOK orders until it "
            "opens. Send a Day, GTC or GTD limit order.",
        )
    if terms.is_stop and (immediate or order.market):
        raise _type("Rule 404(a)", "A stop order needs a limit price, and is never IOC or FOK.")
    if order.market:
        _check_market_order(instrument.market, phase, lasting)
    if (time_in_force == GTD) != (terms.until != 0):
        raise _type("Rule 404(a)(vii)", "A GTD order needs an expiry time, and no other has one.")
    if time_in_force == GTD and terms.until <= state.time:
        raise _type("Rule 404(a)(vii)", f"A GTD order must expire after {iso_time(state.time)}.")
    minimum = terms.minimum_quantity
    if minimum and (time_in_force != IOC or instrument.is_spread):
        raise _type("Rule 404(a)(vii)", "Only a simple IOC order may have a minimum quantity.")
    if not 0 <= minimum <= order.quantity:
        raise refuse("quantity", "Rule 404(a)(vii)", "The minimum must be within the quantity.")


def check_price(instrument: Instrument, price: int, tick: int) -> None:
    if price < instrument.min_price or price > instrument.max_price:
        span = f"{format_price(instrument.min_price)} to {format_price(instrument.max_price)}"
        if instrument.market.tas:
            raise refuse("tas_range", "Rule 404A", f"A TAS price is an offset from {span}.")
        raise refuse("price_range", "Rule 406(f)", f"{instrument.symbol} takes prices {span}.")
    if price % tick:
        below = price - price % tick
        raise refuse(
            "tick",
            instrument.market.rule(),
            f"{instrument.symbol} moves in steps of {format_price(tick)}, so "
            f"{format_price(price)} is not a price. The nearest are {format_price(below)} and "
            f"{format_price(below + tick)}.",
        )


def check_against_market(
    instrument: Instrument, controls: Controls, buy: bool, price: int, trading: bool
) -> None:
    """The price limits and the limit order price check, which a stop meets when triggered."""
    if instrument.is_outside_limits(buy, price):
        raise outside_limits(instrument, buy)
    best = instrument.side(not buy).best
    if best is None or not trading or instrument.is_spread or instrument.market.tas:
        return
    through = price - best.price if buy else best.price - price
    if through > 0 and through * WHOLE >= best.price * controls.price_check:
        raise refuse(
            "price_check",
            "Rule 513A(d)",
            f"{format_price(price)} is {percent(controls.price_check)} or more through the best "
            f"{'offer' if buy else 'bid'} of {format_price(best.price)}. Send a closer price.",
        )


def outside_limits(instrument: Instrument, buy: bool) -> Refused:
    bound = (
        f"no buy above the upper price limit of {format_price(instrument.upper_limit)}"
        if buy
        else f"no sell below the lower price limit of {format_price(instrument.lower_limit)}"
    )
    rule = instrument.market.rule()
    return refuse("price_limit", rule, f"{instrument.symbol} takes {bound} now.")


def check_takes_cancels(state: State, instrument: Instrument, phase: int) -> None:
    if not takes_cancels(phase):
        raise closed(state, instrument, phase)


def closed(state: State, instrument: Instrument, phase: int) -> Refused:
    """Says why the instrument takes no orders, and when it will."""
    market = instrument.market
    if phase == EXPIRED:
        ended = iso_time(min(instrument.trading_ends, state.time))
        message = f"Trading in {instrument.symbol} ended at {ended}. Use a later contract."
        return refuse("market_closed", market.rule(), message)
    if phase == HALTED:
        halt = state.halt(market.root)
        by_desk = halt.halted_until == NEVER
        until = "the Trade Desk resumes it" if by_desk else f"{short_time(halt.halted_until)} CT"
        if halt.halted_until == state.day.end:
            until = "the next Business Day"
        note = f" ({halt.note})" if halt.note else ""
        message = f"{market.root} is halted until {until}{note}. Only cancels are accepted."
        return refuse("halted", halt.rule, message)
    now = "is suspended"
    if phase == CANCEL_ONLY:
        ends = short_time(market.period_at(state.time).end)
        now = f"is in a cancel-only period until {ends} CT"
    elif phase == RESTARTED:
        now = "is suspended, and takes only cancels"
    return refuse("market_closed", SUBMISSION_RULE, f"{market.root} {now}.{_again(state, market)}")


def percent(value: int) -> str:
    return format_price(value).rstrip("0").rstrip(".") + "%"


def _again(state: State, market: Market) -> str:
    for day in [state.day, *state.coming_days]:
        for listed in day.products:
            for period in listed.periods if listed.product.root == market.root else ():
                if period.phase == QUEUING and period.start > state.time:
                    # The random seconds are not for a trader to know.
                    start = short_time(period.start - period.start % MINUTE)
                    today = start[:3] == short_time(state.time)[:3]
                    return f" Orders are accepted again from about {start[4:] if today else start}."
    return ""


def _check_market_order(market: Market, phase: int, lasting: bool) -> None:
    hours = market.rules.market_orders
    if hours == "never":
        raise _type(market.rule(), f"{market.root} takes no market orders. Send a limit price.")
    if hours == "regular" and phase != REGULAR:
        message = f"{market.root} takes market orders in regular hours only. Send a limit price."
        raise _type("Rule 406(c)", message)
    if lasting:
        raise _type("Rule 404(a)", "A market order never rests, so it cannot be GTC or GTD.")


def _type(rule: str, message: str) -> Refused:
    return refuse("order_type", rule, message)
