"""P&P XIX, Submission Time Frames: what each phase takes."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.model.constants import CANCEL_ONLY, EXPIRED, HALTED, QUEUING, RESTARTED
from lasalle_matching.engine.model.market import Market, takes_cancels, takes_orders
from lasalle_matching.engine.model.order_book import Instrument
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.refusals import Refused, refuse, wrong_order_type
from lasalle_matching.engine.rules.trading_halts import refuse_as_halted
from lasalle_rulebook.times import MINUTE, iso_time, short_time

RULE: Final = "P&P XIX"


def check_takes_orders(state: State, instrument: Instrument, phase: int) -> None:
    """Refuses a new order or a replace outside trading hours and queuing periods."""
    if not takes_orders(phase):
        raise refuse_as_closed(state, instrument, phase)


def check_takes_cancels(state: State, instrument: Instrument, phase: int) -> None:
    """Refuses a cancel while the instrument is suspended, or once it has expired."""
    if not takes_cancels(phase):
        raise refuse_as_closed(state, instrument, phase)


def check_takes_immediate_orders(instrument: Instrument, phase: int) -> None:
    """Refuses an order that must trade at once, while the instrument is queuing."""
    if phase == QUEUING:
        raise wrong_order_type(
            RULE,
            f"{instrument.symbol} is queuing, and takes no market, IOC or FOK orders until it "
            "opens. Send a Day, GTC or GTD limit order.",
        )


def check_takes_quotes(state: State, instrument: Instrument) -> None:
    """Refuses any quote between Business Days, even one that changes nothing."""
    market = instrument.market
    in_day = len(market.segments) > 0 and market.segments[0].start <= state.time < market.closes()
    if not (in_day or takes_orders(market.period_at(state.time).phase)):
        rejection = refuse_as_closed(state, instrument, instrument.phase).rejection
        rejection.message += " No quote is taken between Business Days; send a cancel."
        raise Refused(rejection)


def refuse_as_closed(state: State, instrument: Instrument, phase: int) -> Refused:
    """Returns a refusal that says why the instrument takes no orders, and when it will."""
    market = instrument.market
    if phase == EXPIRED:
        ended = iso_time(min(instrument.trading_ends, state.time))
        message = f"Trading in {instrument.symbol} ended at {ended}. Use a later contract."
        return refuse("market_closed", market.rule(), message)
    if phase == HALTED:
        return refuse_as_halted(state, market)
    now = "is suspended"
    if phase == CANCEL_ONLY:
        ends = short_time(market.period_at(state.time).end)
        now = f"is in a cancel-only period until {ends} CT"
    elif phase == RESTARTED:
        now = "is suspended, and takes only cancels"
    return refuse("market_closed", RULE, f"{market.root} {now}.{_next_queuing(state, market)}")


def _next_queuing(state: State, market: Market) -> str:
    """Returns a sentence on when orders are next accepted, or nothing if that is not known."""
    for day in [state.day, *state.coming_days]:
        for listed in day.products:
            for period in listed.periods if listed.product.root == market.root else ():
                if period.phase == QUEUING and period.start > state.time:
                    # The random seconds are not for a trader to know.
                    start = short_time(period.start - period.start % MINUTE)
                    today = start[:3] == short_time(state.time)[:3]
                    return f" Orders are accepted again from about {start[4:] if today else start}."
    return ""
