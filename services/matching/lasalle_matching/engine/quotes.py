"""Quotes in bulk messages (Rule 404(b), and P&P XIX while orders are not taken)."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine import admission, lifecycle, orders, risk_controls
from lasalle_matching.engine.aftermath import follow_through
from lasalle_matching.engine.codes import DAY, QUEUING, takes_orders
from lasalle_matching.engine.firms import Port
from lasalle_matching.engine.market import Instrument
from lasalle_matching.engine.order import Order, Terms
from lasalle_matching.engine.refusal import Refused, invalid, refuse
from lasalle_matching.engine.state import State
from lasalle_proto.v1 import matching_pb2 as api

MAX_QUOTES: Final = 200


def check_message(state: State, port: Port, message: api.BulkQuote) -> Terms:
    """The checks that refuse a bulk message whole. Returns the terms of its quotes."""
    if not 0 < len(message.quotes) <= MAX_QUOTES:
        raise invalid(f"A bulk message has 1 to {MAX_QUOTES} quotes.")
    options = api.OrderOptions()
    if message.HasField("attribution"):
        options.attribution.CopyFrom(message.attribution)
    if port.settings.quote_prevention.mode:
        options.prevention.CopyFrom(port.settings.quote_prevention)
    terms = admission.read_terms(port, options)
    instruments = [state.listings.find(quote.symbol) for quote in message.quotes]
    first = instruments[0]
    if any(one.is_spread or one.market is not first.market for one in instruments):
        raise refuse("bulk_message", "Rule 404(b)", "Quote single contracts of one product.")
    sides = {(instruments[index].symbol, one.side) for index, one in enumerate(message.quotes)}
    if len(sides) < len(instruments):
        raise refuse("bulk_message", "Rule 404(b)", "Quote each side of a contract only once.")
    queuing_tas = first.market.tas and first.phase == QUEUING
    if queuing_tas and any(one is not first for one in instruments):
        raise refuse("bulk_message", "Rule 404(b)", "While TAS queues, quote one expiry at a time.")
    if _between_business_days(state, first):
        rejection = admission.closed(state, first, first.phase).rejection
        rejection.message += " No quote is taken between Business Days; send a cancel."
        raise Refused(rejection)
    too_fast = risk_controls.over_order_rate(state, port, len(instruments))
    if too_fast and not all(_is_cancel(first, quote) for quote in message.quotes):
        raise risk_controls.too_fast(port)
    return terms


def resting_quote(state: State, terms: Terms, quote: api.Quote) -> Order | None:
    symbol = state.listings.find(quote.symbol).symbol
    return terms.port.quotes.get((terms.efid.name, symbol, orders.is_buy(quote.side)))


def apply(state: State, terms: Terms, quote: api.Quote, resting: Order | None) -> Order | None:
    """Returns the quote's order, unless it canceled nothing. A refusal cancels what rested."""
    instrument = state.listings.find(quote.symbol)
    if resting is None:
        return _new(state, terms, instrument, quote)
    try:
        _change(state, terms, quote, resting)
    except Refused as refused:
        orders.cancel_on_reject(state, resting, refused)
        raise
    return resting


def _new(state: State, terms: Terms, instrument: Instrument, quote: api.Quote) -> Order | None:
    if quote.quantity >= 0 and (_is_cancel(instrument, quote) or quote.size_modifier):
        admission.check_takes_cancels(state, instrument, instrument.phase)
        return None
    order = orders.draft(
        state,
        terms,
        quote.client_order_id,
        instrument.symbol,
        quote.side,
        quote.quantity,
        quote.price,
        DAY,
    )
    order.quote = True
    orders.check(state, order)
    lifecycle.accept(state, order)
    orders.enter(state, order)
    return order


def _change(state: State, terms: Terms, quote: api.Quote, resting: Order) -> None:
    instrument = resting.instrument
    client_id = quote.client_order_id
    if quote.quantity < 0:
        admission.check_quantity(quote.quantity)
    leaves = resting.leaves - quote.quantity if quote.size_modifier else quote.quantity
    if not takes_orders(instrument.phase):
        admission.check_takes_cancels(state, instrument, instrument.phase)
        if leaves != resting.leaves or quote.price != resting.price:
            raise admission.closed(state, instrument, instrument.phase)
        if client_id and client_id != resting.client_id:
            admission.check_client_id(state, terms.port, client_id)
        lifecycle.replace(state, resting, client_id, resting.quantity, quote.price, terms, False)
        lifecycle.rest(state, resting)
    elif leaves <= 0 or _is_cancel(instrument, quote):
        lifecycle.cancel(state, resting, None)
    else:
        orders.change(state, resting, client_id, resting.filled + leaves, quote.price, terms)
    follow_through(state)


def _is_cancel(instrument: Instrument, quote: api.Quote) -> bool:
    no_size = quote.quantity == 0 and not quote.size_modifier
    return no_size or (quote.price == 0 and not instrument.market.tas)


def _between_business_days(state: State, instrument: Instrument) -> bool:
    market = instrument.market
    if takes_orders(market.period_at(state.time).phase):
        return False
    return not (market.segments and market.segments[0].start <= state.time < market.closes())
