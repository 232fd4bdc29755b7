"""A request id names one request, in every service."""

import pytest

from tests.support.wire import ACME, DESK, Code, order

PRICE = {"prices": [{"symbol": "VX/X6", "price": 200_000}]}
OTHER_PRICE = {"prices": [{"symbol": "VX/X6", "price": 210_000}]}
PAIRS = {
    "another product": (("Halt", {"product": "VX"}), ("Halt", {"product": "IBHY"})),
    "same bytes": (("Halt", {"product": "VX"}), ("Resume", {"product": "VX"})),
    "clock": (("AdvanceClock", {"by_nanoseconds": 1}), ("AdvanceClock", {"by_nanoseconds": 2})),
    "risk": (("Kill", {"firm": "ACME"}), ("ResetKill", {"firm": "ACME"})),
    "settlement": (("LoadPriorPrices", PRICE), ("LoadPriorPrices", OTHER_PRICE)),
}


async def test_a_control_call_with_the_id_of_another_fails_with_a_status(wire):
    for request_id, ((name, fields), (other_name, other_fields)) in PAIRS.items():
        first = await wire.ok(name, DESK, request_id=request_id, **fields)
        other = await wire.call(other_name, DESK, request_id=request_id, **other_fields)
        assert (other.code, other.reason) == (Code.FAILED_PRECONDITION, "request_id_used")
        assert await wire.ok(name, DESK, request_id=request_id, **fields) == first


@pytest.mark.parametrize("name", ["CancelAll", "LiftLockout"])
async def test_a_command_for_every_shard_acts_in_none_if_one_knows_its_id(wire, name):
    await wire.ok("PlaceOrder", ACME, **order(request_id="1", symbol="IBHY/Z6", price=1_800_000))
    placed = await wire.ok("PlaceOrder", ACME, **order(request_id="2"))
    assert (await wire.call(name, ACME, request_id="1")).reason == "request_id_used"
    assert (await wire.ok("GetOrder", ACME, order_id=placed.order_id)).leaves
