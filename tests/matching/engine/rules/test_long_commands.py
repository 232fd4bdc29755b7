"""The journal keeps a bounded part of each command, however long it is."""

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from tests.support.floor import VX, new_order, told

LONG = "x" * 900_000
QUOTE = {"symbol": VX, "side": api.SIDE_BUY, "quantity": 1, "price": 190_000}
# Field 1000, which no message has, with 16,384 bytes.
UNKNOWN_FIELD = b"\xc2\x3e\x80\x80\x01" + bytes(16_384)


def stored_bytes(floor, **command):
    floor.port("A")
    before = len(floor.records)
    outcome = floor.send("A", **command)
    return outcome, sum(map(len, floor.records[before:]))


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ({"new_order": new_order("buy", VX, 1, "19", id=LONG)}, "invalid_request"),
        ({"new_order": new_order("buy", LONG, 1, "19")}, "unknown_symbol"),
        (
            {"new_order": new_order("buy", VX, 1, "19", attribution={"account": LONG})},
            "invalid_request",
        ),
        ({"cancel": {"client_order_id": LONG}}, "unknown_order"),
        ({"mass_cancel": {"product": LONG}}, "unknown_symbol"),
        ({"bulk_quote": {"quotes": [QUOTE] * 20_000}}, "invalid_request"),
        ({"bulk_quote": {"quotes": [QUOTE | {"symbol": LONG}]}}, "unknown_symbol"),
        ({"off_book_report": {"related_position": {"identity": LONG}}}, "invalid_request"),
        ({"spread_definition": {"symbol": LONG}}, "forbidden"),
    ],
    ids=range(9),
)
def test_a_long_command_is_refused_for_its_reason_and_little_of_it_is_stored(
    floor, command, reason
):
    outcome, size = stored_bytes(floor, **command)
    assert told(outcome) == f"refused {reason}"
    assert size < 1000


def test_a_long_request_id_comes_back_whole_and_is_not_stored(floor):
    for _ in range(2):
        outcome, size = stored_bytes(floor, unlock={"request_id": LONG})
        assert (outcome.request_id, told(outcome)) == (LONG, "refused invalid_request")
        assert size < 1000


def test_what_an_accepted_command_does_not_need_is_not_stored_and_it_can_be_repeated(floor):
    order = new_order("buy", VX, 1, "19")
    order.request_id = "1"
    order.MergeFromString(UNKNOWN_FIELD)
    placed, size = stored_bytes(floor, new_order=order)
    assert told(placed) == "open 1"
    assert size < 1000
    floor.crash()
    assert stored_bytes(floor, new_order=order) == (placed, 0)
    cancel = {"order_id": placed.order_id, "client_order_id": LONG}
    canceled, size = stored_bytes(floor, cancel=cancel)
    assert told(canceled) == "canceled"
    assert size < 1000


def test_a_text_that_is_cut_does_not_come_to_name_a_product(floor):
    floor.buy("A", VX, 1, "19.00")
    outcome = floor.send("A", mass_cancel={"product": "VX" + " " * 600 + "junk"})
    assert (outcome.rejection.reason, outcome.canceled) == ("unknown_symbol", 0)
