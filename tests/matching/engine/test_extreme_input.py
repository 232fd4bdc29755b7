"""Whatever number a field holds, the engine answers, and a refusal changes nothing."""

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from tests.support.floor import DESK, new_order, stored

VX = "VX/X6"
EXTREMES = (-(2**63), -(2**31), -1, 0, 99, 2**31 - 1, 2**32 - 1, 2**62, 2**63 - 1, 2**64 - 1)
LEG = {"symbol": "VA/Z6", "quantity": 500, "price": 4_000_000}
REPORT = {"side": api.SIDE_BUY, "contra_firm": "B", "legs": [LEG]}
QUOTE = {"symbol": VX, "side": api.SIDE_SELL, "quantity": 1, "price": 210_000}
# The first order id and the first trade id of shard 0.
FIRST = 10
COMMANDS = {
    "limit": {"new_order": new_order("buy", VX, 1, "20.00")},
    "market": {"new_order": new_order("buy", VX, 1)},
    "gtd": {"new_order": new_order("buy", VX, 1, "19.00", tif="gtd", until=2**62)},
    "ioc": {"new_order": new_order("buy", VX, 1, "20.05", tif="ioc")},
    "spread": {"new_order": new_order("buy", "VX/X6:1:S - VX/Z6:1:B", 1, "1.00")},
    "cancel": {"cancel": {"order_id": FIRST}},
    "replace": {"replace": {"order_id": FIRST, "quantity": 9}},
    "quote": {"bulk_quote": {"quotes": [QUOTE]}},
    "modifier": {"bulk_quote": {"quotes": [{**QUOTE, "size_modifier": True}]}},
    "cross": {
        "cross": {
            "exposed": new_order("buy", VX, 1, "20.00"),
            "contra": new_order("sell", VX, 1, "20.00"),
        }
    },
    "block": {"off_book_report": REPORT},
    "acceptance": {"off_book_acceptance": {"reference": FIRST}},
    "correction": {"correction": {"trade_id": FIRST, "market_price": 100_000}},
    "price limit": {"price_limit_change": {"symbol": VX, "upper": 300_000}},
}


def number_paths(descriptor):
    for field in descriptor.fields:
        if field.message_type:
            yield from ((field.name, *path) for path in number_paths(field.message_type))
        elif field.type not in (field.TYPE_STRING, field.TYPE_BOOL):
            yield (field.name,)


def variants(command):
    """The command with each of its numbers, in turn, at each extreme that its type holds."""
    ((kind, fields),) = command.items()
    for path in number_paths(api.Command.DESCRIPTOR.fields_by_name[kind].message_type):
        for value in EXTREMES:
            message = request = getattr(api.Command(**{kind: fields}), kind)
            for name in path[:-1]:
                message = getattr(message, name)
                message = message[0] if name in ("quotes", "legs") else message
            try:
                setattr(message, path[-1], value)
            except ValueError:
                continue
            yield kind, request


def without_ports(floor):
    """A port remembers its refusals, so that it can repeat them."""
    state = stored(floor.core)
    state.ClearField("ports")
    state.ClearField("replies")
    return state


@pytest.mark.parametrize("name", COMMANDS)
def test_an_extreme_number_is_refused_or_taken_and_a_refusal_changes_nothing(floor, name):
    floor.buy("A", VX, 10, "19.95")
    floor.sell("B", VX, 1, "19.95")
    floor.sell("B", VX, 100, "20.05")
    floor.quote("A", "sell", VX, 5, "21.00")
    before = without_ports(floor)
    refusals = 0
    for kind, request in variants(COMMANDS[name]):
        sender = DESK if kind in ("correction", "price_limit_change") else "A"
        outcome = floor.send(sender, **{kind: request})
        after = without_ports(floor)
        if outcome.HasField("rejection") and not outcome.HasField("cancel_reason"):
            assert after == before, request
            refusals += 1
        before = after
    assert refusals
    floor.at("2026-10-28 17:00")
