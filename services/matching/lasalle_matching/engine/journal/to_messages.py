"""Writes the model's objects as protobuf messages."""

from __future__ import annotations

from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import BUY, SELL, UNLIMITED
from lasalle_matching.engine.model.firms import Terms
from lasalle_matching.engine.model.order_book import Instrument, Order
from lasalle_matching.engine.model.trade import Trade
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import Phase
from lasalle_proto.v1.journal_pb2 import InstrumentState


def write_order(message: api.Order, order: Order) -> None:
    """Fills in an Order message with an order as it now stands."""
    message.order_id = order.id
    message.client_order_id = order.client_id
    message.port = order.terms.port.id
    message.symbol = order.instrument.symbol
    message.side = BUY if order.buy else SELL
    message.quantity = order.quantity
    message.time_in_force = order.time_in_force
    message.status = order.status()
    message.filled = order.filled
    message.leaves = order.leaves
    if order.quote:
        message.quote = True
    if order.waiting:
        message.waiting = True
    if not order.market:
        message.price = order.limit
    if order.terms.encoded:
        message.options.CopyFrom(order.terms.options)
    if order.cancel_reason is not None:
        message.cancel_reason.CopyFrom(order.cancel_reason)
    for fill in order.fills or []:
        message.fills.add(trade_id=fill.trade_id, quantity=fill.quantity, price=fill.price)
        pace.step()


def write_outcome(outcome: api.Outcome, order: Order, earlier_fills: int) -> None:
    """Fills in a command's Outcome with its order, less the fills that came before the command."""
    outcome.order_id = order.id
    outcome.status = order.status()
    if order.leaves:
        outcome.leaves = order.leaves
    if order.fills is not None:
        outcome.filled = order.filled
        for fill in order.fills[earlier_fills:]:
            outcome.fills.add(trade_id=fill.trade_id, quantity=fill.quantity, price=fill.price)
            pace.step()
    if order.cancel_reason is not None:
        outcome.cancel_reason.CopyFrom(order.cancel_reason)


def write_trade(message: api.Trade, trade: Trade) -> None:
    """Fills in a Trade message with a trade and both of its parties."""
    message.trade_id = trade.id
    message.match_id = trade.match_id
    message.time = trade.time
    message.symbol = trade.instrument.symbol
    message.quantity = trade.quantity
    message.price = trade.price
    message.condition = trade.condition
    if trade.buyer is not None:
        _write_party(message.buyer, trade.buyer, trade.buy_order_id)
    if trade.seller is not None:
        _write_party(message.seller, trade.seller, trade.sell_order_id)


def status(instrument: Instrument, phase: Phase.ValueType) -> api.InstrumentStatus:
    """Returns the public status of an instrument in that phase, with its price limits."""
    return api.InstrumentStatus(
        symbol=instrument.symbol,
        phase=phase,
        lower_limit=instrument.lower_limit if instrument.lower_limit > -UNLIMITED else None,
        upper_limit=instrument.upper_limit if instrument.upper_limit < UNLIMITED else None,
        awaiting_prices=instrument.awaiting_prices,
    )


def instrument_state(instrument: Instrument) -> InstrumentState:
    """Returns an instrument's state outside its book. A spread's phase is as last announced."""
    return InstrumentState(
        status=status(instrument, instrument.phase),
        first_price=instrument.first_price,
        at_limit_since=instrument.at_limit_since,
        queuing_until=instrument.queuing_until,
        has_opened=instrument.has_opened,
        lower_override=instrument.lower_override,
        upper_override=instrument.upper_override,
    )


def top(instrument: Instrument) -> api.Top:
    """Returns an instrument's best bid and offer, with their sizes."""
    bid, bid_quantity, ask, ask_quantity = instrument.top()
    return api.Top(
        symbol=instrument.symbol,
        bid=bid,
        bid_quantity=bid_quantity,
        ask=ask,
        ask_quantity=ask_quantity,
    )


def _write_party(party: api.Party, terms: Terms, order_id: int) -> None:
    party.port = terms.port.id
    party.order_id = order_id
    party.attribution.CopyFrom(terms.attribution)
