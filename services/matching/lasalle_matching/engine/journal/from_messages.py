"""Reads the model's objects back from the messages in records and snapshots."""

from __future__ import annotations

from functools import lru_cache

from lasalle_matching.engine.changes import instruments
from lasalle_matching.engine.model.constants import BUY, DAY, UNLIMITED
from lasalle_matching.engine.model.firms import Terms
from lasalle_matching.engine.model.market import is_trading
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_proto.v1.journal_pb2 import InstrumentState


def read_terms(state: State, message: api.Order | api.OrderEvent) -> Terms:
    """Returns the terms of a stored order, or those that an event gave it."""
    port = state.participants.ports[message.port]
    if not message.HasField("options"):
        return port.terms(b"", "")
    return port.terms(message.options.SerializeToString(), message.options.attribution.efid)


def read_order(state: State, message: api.Order | api.OrderEvent) -> Order:
    """Returns a draft order with the fields that a stored order and its first event share."""
    terms = read_terms(state, message)
    instrument = state.listings.recorded(message.symbol)
    order = Order(
        message.client_order_id,
        terms,
        state.participants.controls(terms.efid, instrument.market),
        instrument,
        message.side == BUY,
        message.quantity,
        message.price,
        message.time_in_force or DAY,
    )
    order.quote = message.quote
    return order


def read_trade(state: State, message: api.Trade) -> Trade:
    """Returns a trade with its parties, but as yet with no id or time."""
    buyer = message.buyer
    seller = message.seller
    return Trade(
        state.listings.recorded(message.symbol),
        message.quantity,
        message.price,
        message.condition,
        _read_party(state, buyer),
        buyer.order_id,
        _read_party(state, seller),
        seller.order_id,
    )


def apply_instrument_state(state: State, message: InstrumentState) -> None:
    """Gives an instrument the phase and the price limits that were stored for it."""
    status = message.status
    instrument = state.listings.recorded(status.symbol)
    instruments.enter_phase(state, instrument, status.phase)
    instruments.keep_queuing(state, instrument, message.queuing_until)
    # The first release stored only the phase.
    if message.has_opened or (is_trading(status.phase) and not instrument.is_spread):
        instruments.mark_opened(state, instrument)
    instrument.awaiting_prices = status.awaiting_prices
    instrument.lower_limit = status.lower_limit if status.HasField("lower_limit") else -UNLIMITED
    instrument.upper_limit = status.upper_limit if status.HasField("upper_limit") else UNLIMITED
    instrument.first_price = message.first_price if message.HasField("first_price") else None
    instrument.at_limit_since = message.at_limit_since
    has_lower = message.HasField("lower_override")
    has_upper = message.HasField("upper_override")
    instrument.lower_override = message.lower_override if has_lower else None
    instrument.upper_override = message.upper_override if has_upper else None


def read_cancel_reason(message: api.Order | api.OrderEvent) -> Rejection | None:
    """Returns why the exchange canceled an order, if it did. Like reasons share one copy."""
    if not message.HasField("cancel_reason"):
        return None
    return _parse_reason(message.cancel_reason.SerializeToString())


@lru_cache(maxsize=256)
def _parse_reason(encoded: bytes) -> Rejection:
    return Rejection.FromString(encoded)


def _read_party(state: State, party: api.Party) -> Terms | None:
    """Returns the terms of one side of a trade, or None if that side has no party."""
    port = party.port
    if not port:
        return None
    return state.participants.ports[port].party_terms(party.attribution)
