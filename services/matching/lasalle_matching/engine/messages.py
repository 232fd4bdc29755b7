"""The engine's objects as the API's messages."""

from __future__ import annotations

from lasalle_matching.engine.book import Side
from lasalle_matching.engine.codes import BUY, SELL, UNLIMITED
from lasalle_matching.engine.market import Instrument
from lasalle_matching.engine.order import Order, Terms, Trade
from lasalle_matching.engine.phases import phase_of
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import InstrumentState


def write_order(message: api.Order, order: Order) -> None:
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


def write_outcome(outcome: api.Outcome, order: Order, earlier_fills: int) -> None:
    outcome.order_id = order.id
    outcome.status = order.status()
    if order.leaves:
        outcome.leaves = order.leaves
    if order.fills is not None:
        outcome.filled = order.filled
        for fill in order.fills[earlier_fills:]:
            outcome.fills.add(trade_id=fill.trade_id, quantity=fill.quantity, price=fill.price)
    if order.cancel_reason is not None:
        outcome.cancel_reason.CopyFrom(order.cancel_reason)


def write_trade(message: api.Trade, trade: Trade) -> None:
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


def status(instrument: Instrument) -> api.InstrumentStatus:
    return api.InstrumentStatus(
        symbol=instrument.symbol,
        phase=phase_of(instrument),
        lower_limit=instrument.lower_limit if instrument.lower_limit > -UNLIMITED else None,
        upper_limit=instrument.upper_limit if instrument.upper_limit < UNLIMITED else None,
        awaiting_prices=instrument.awaiting_prices,
    )


def instrument_state(instrument: Instrument) -> InstrumentState:
    message = InstrumentState(
        status=status(instrument),
        first_price=instrument.first_price,
        at_limit_since=instrument.at_limit_since,
        lower_override=instrument.lower_override,
        upper_override=instrument.upper_override,
    )
    message.status.phase = instrument.phase  # A spread's, as it was last announced.
    return message


def top(instrument: Instrument) -> api.Top:
    bid, bid_quantity, ask, ask_quantity = instrument.top()
    return api.Top(
        symbol=instrument.symbol,
        bid=bid,
        bid_quantity=bid_quantity,
        ask=ask,
        ask_quantity=ask_quantity,
    )


def depth(side: Side, levels: int) -> list[api.Level]:
    best_first = reversed(side.levels[-levels:])
    return [api.Level(price=level.price, quantity=level.quantity) for level in best_first]


def _write_party(party: api.Party, terms: Terms, order_id: int) -> None:
    party.port = terms.port.id
    party.order_id = order_id
    party.attribution.CopyFrom(terms.attribution)
