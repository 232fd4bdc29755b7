"""Builds the matching service's commands, and reads their outcomes."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import get_args

from lasalle.client.arguments import read_record
from lasalle.client.codec import (
    decode,
    encode_optional,
    enum_names,
    enum_number,
    optional_time,
    optional_units,
    to_decimal,
    to_units,
)
from lasalle.client.errors import Rejected
from lasalle.client.records import Side
from lasalle.client.records.orders import Fill, NewOrder, OrderName, Outcome, Rejection, TimeInForce
from lasalle_proto.v1 import common_pb2
from lasalle_proto.v1 import matching_pb2 as pb
from lasalle_rulebook.times import parse_date

# An order that still needs its expiry time, and the date that it was given.
Dated = tuple[pb.NewOrder, date]

# A command with no known shard is sent to all. Those that do not have its subject say one of these.
_NOT_HERE = ("unknown_order", "unknown_symbol")
_STATUSES = enum_names(pb.OrderStatus.DESCRIPTOR)
_NO_OPTIONS = NewOrder("", "buy", 0)[6:]
_SIDES, _TIMES_IN_FORCE = get_args(Side), get_args(TimeInForce)
_MANY = 2**63


def read_new_order(order: NewOrder, name: str = "") -> NewOrder:
    """Returns the order with every field read. A plain one is spared most of that work."""
    try:
        symbol, side, quantity, price, client_order_id, time_in_force = order[:6]
        if (
            type(order) is NewOrder
            and type(symbol) is type(client_order_id) is str
            and type(quantity) is int
            and abs(quantity) < _MANY
            and side in _SIDES
            and time_in_force in _TIMES_IN_FORCE
            and order[6:] == _NO_OPTIONS
        ):
            optional_units(price)
            return order
    except (TypeError, ValueError, LookupError):
        pass  # The full reading says what is wrong.
    return read_record(NewOrder, name, order)


def fill_new_order(message: pb.NewOrder, order: NewOrder) -> Sequence[Dated]:
    """Writes a read order in place, and returns it with its date if its expiry time is left out."""
    message.symbol = order.symbol
    message.side = enum_number(pb.Side.DESCRIPTOR, order.side)
    message.quantity = order.quantity
    if order.price is not None:
        message.price = to_units(order.price)
    if order.client_order_id:
        message.client_order_id = order.client_order_id
    if order.time_in_force != "day":
        message.time_in_force = enum_number(pb.TimeInForce.DESCRIPTOR, order.time_in_force)
    if order[6:] != _NO_OPTIONS:
        day = bare_date(order.until)
        options = pb.OrderOptions(
            stop_price=optional_units(order.stop_price),
            until=0 if day else optional_time(order.until),
            minimum_quantity=order.minimum_quantity,
            prevention=encode_optional(common_pb2.Prevention, order.prevention),
            attribution=encode_optional(pb.Attribution, order.attribution),
        )
        message.options.CopyFrom(options)
        return [(message, day)] if day else ()
    return ()


def bare_date(until: datetime | date | str | None) -> date | None:
    """The date that a valid `until` gives, or None if it has a time of day."""
    if until is None or isinstance(until, datetime) or (isinstance(until, str) and ":" in until):
        return None
    return parse_date(until)


def name_order(message: pb.Cancel | pb.Replace | pb.GetOrderRequest, order: OrderName) -> None:
    if isinstance(order, str):
        message.client_order_id = order
    else:
        message.order_id = order if isinstance(order, int) else order.order_id


def rejected(outcome: pb.Outcome) -> Rejected:
    rejection = outcome.rejection
    canceled = outcome.order_id if outcome.status == pb.ORDER_STATUS_CANCELED else None
    return Rejected(rejection.reason, rejection.rule, rejection.message, canceled)


def read_order(outcome: pb.Outcome) -> Outcome:
    filled, status = outcome.filled, _STATUSES[outcome.status] or "canceled"
    fills = (
        tuple(
            [Fill(fill.trade_id, fill.quantity, to_decimal(fill.price)) for fill in outcome.fills]
        )
        if filled
        else ()
    )
    reason = decode(Rejection, outcome.cancel_reason) if outcome.HasField("cancel_reason") else None
    return Outcome(outcome.order_id, status, outcome.leaves, filled, fills, reason)  # type: ignore[arg-type]


def read_quotes(outcome: pb.Outcome) -> list[Outcome | Rejected]:
    return [
        rejected(quote) if quote.HasField("rejection") else read_order(quote)
        for quote in outcome.quotes
    ]


def merge(outcomes: Sequence[pb.Outcome]) -> pb.Outcome:
    """One outcome for a command that went to every shard. A refusal in any of them counts."""
    concerned = [outcome for outcome in outcomes if outcome.rejection.reason not in _NOT_HERE]
    refusals = [outcome for outcome in concerned if outcome.HasField("rejection")]
    merged = (refusals or concerned or outcomes)[0]
    merged.canceled = sum(outcome.canceled for outcome in outcomes)
    return merged
