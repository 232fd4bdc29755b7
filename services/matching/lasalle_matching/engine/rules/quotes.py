"""Rule 404(b), Bulk Messages and Quotes: one quote for each port, EFID, contract and side."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.model.constants import DAY, QUEUING
from lasalle_matching.engine.model.firms import Port, Terms
from lasalle_matching.engine.model.market import takes_orders
from lasalle_matching.engine.model.order_book import Instrument, Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules import modification_and_cancellation, order_entry
from lasalle_matching.engine.rules.contracts_traded import find_instrument
from lasalle_matching.engine.rules.knock_on_effects import follow_through
from lasalle_matching.engine.rules.refusals import Refused, invalid, refuse, wrong_order_type
from lasalle_matching.engine.rules.risk_controls import cancel_on_reject, order_rate
from lasalle_matching.engine.rules.submission_time_frames import (
    check_takes_cancels,
    check_takes_quotes,
    refuse_as_closed,
)
from lasalle_proto.v1 import matching_pb2 as api

MAX_QUOTES: Final = 200


def check_message(state: State, port: Port, message: api.BulkQuote) -> Terms:
    """Makes the checks that refuse a bulk message whole, and returns the terms of its quotes."""
    if not 0 < len(message.quotes) <= MAX_QUOTES:
        raise invalid(f"A bulk message has 1 to {MAX_QUOTES} quotes.")
    options = api.OrderOptions()
    if message.HasField("attribution"):
        options.attribution.CopyFrom(message.attribution)
    terms = order_entry.terms_on_port(port, options)
    instruments = [find_instrument(state.listings, quote.symbol) for quote in message.quotes]
    first = instruments[0]
    if any(one.is_spread or one.market is not first.market for one in instruments):
        raise refuse("bulk_message", "Rule 404(b)", "Quote single contracts of one product.")
    if first.market.rules.refuses_quotes:
        advice = f"{first.market.root} takes no quotes on this date. Send single orders."
        raise wrong_order_type("Rule 404(b)", advice)
    sides = {(instruments[index].symbol, one.side) for index, one in enumerate(message.quotes)}
    if len(sides) < len(instruments):
        raise refuse("bulk_message", "Rule 404(b)", "Quote each side of a contract only once.")
    queuing_tas = first.market.tas and first.phase == QUEUING
    if queuing_tas and any(one is not first for one in instruments):
        raise refuse("bulk_message", "Rule 404(b)", "While TAS queues, quote one expiry at a time.")
    check_takes_quotes(state, first)
    too_fast = order_rate.count_messages(state, port, len(instruments))
    if too_fast and not all(_is_cancel(first, quote) for quote in message.quotes):
        raise order_rate.refuse_as_too_fast(port)
    return terms


def resting_quote(state: State, terms: Terms, quote: api.Quote) -> Order | None:
    """Returns the open quote that a new one would replace, if there is one."""
    symbol = find_instrument(state.listings, quote.symbol).symbol
    return state.orders.resting_quote(terms, symbol, order_entry.is_buy(quote.side))


def apply(state: State, terms: Terms, quote: api.Quote, resting: Order | None) -> Order | None:
    """Applies one quote. Returns its order, or None for a cancel that found nothing.

    A quote that is refused cancels the one that rested.
    """
    if resting is None:
        return _enter_new(state, terms, quote)
    try:
        _change_resting(state, terms, quote, resting)
    except Refused as refused:
        cancel_on_reject.apply(state, resting, refused.rejection, True)
        follow_through(state)
        raise
    return resting


def _enter_new(state: State, terms: Terms, quote: api.Quote) -> Order | None:
    """Enters a quote where none rests. Returns None if it would only cancel or reduce one."""
    instrument = find_instrument(state.listings, quote.symbol)
    if quote.quantity >= 0 and (_is_cancel(instrument, quote) or quote.size_modifier):
        check_takes_cancels(state, instrument, instrument.phase)
        return None
    order = order_entry.draft(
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
    order_entry.check(state, order)
    order_entry.accept(state, order)
    return order


def _change_resting(state: State, terms: Terms, quote: api.Quote, resting: Order) -> None:
    """Replaces or cancels a quote. While orders are not taken, it may only be sent unchanged."""
    instrument = resting.instrument
    client_id = quote.client_order_id
    # Each quote is a new one, so it takes the port's setting of now (Rule 404(b)(ii)(C)).
    ends = terms.port.ends_orders_with_segment
    if quote.quantity < 0:
        order_entry.check_quantity(quote.quantity)
    leaves = resting.leaves - quote.quantity if quote.size_modifier else quote.quantity
    if not takes_orders(instrument.phase):
        check_takes_cancels(state, instrument, instrument.phase)
        if leaves != resting.leaves or quote.price != resting.price:
            raise refuse_as_closed(state, instrument, instrument.phase)
        if client_id and client_id != resting.client_id:
            order_entry.check_client_id(state, terms.port, client_id)
        size = resting.quantity
        keeps = modification_and_cancellation.keeps_its_priority(resting, size, quote.price, terms)
        order_lifecycle.replace(state, resting, client_id, size, quote.price, terms, keeps, ends)
        if resting.level is None:
            order_lifecycle.rest(state, resting)
            order_lifecycle.note_rested(state)
    elif leaves <= 0 or _is_cancel(instrument, quote):
        order_lifecycle.cancel(state, resting, None)
    elif terms.port.is_session and terms.attribution.origin != resting.terms.attribution.origin:
        raise invalid("A quote's capacity cannot change. Cancel it first.")
    else:
        quantity = resting.filled + leaves
        modification_and_cancellation.modify(
            state, resting, client_id, quantity, quote.price, terms, ends
        )
    follow_through(state)


def _is_cancel(instrument: Instrument, quote: api.Quote) -> bool:
    """Whether a quote has no size, or has the price zero where that is not a price."""
    no_size = quote.quantity == 0 and not quote.size_modifier
    return no_size or (quote.price == 0 and not instrument.market.tas)
