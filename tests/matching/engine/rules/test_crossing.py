"""Crossing (Rule 407)."""

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import KillSwitch
from lasalle_rulebook.times import SECOND
from tests.support.floor import VX, new_order, told


def cross(floor, symbol=VX, quantity=5, limit="20.00", contra="sell", **details):
    request = api.Cross(
        exposed=new_order("buy", symbol, quantity, limit, **details),
        contra=new_order(contra, symbol, quantity, limit, id="contra"),
    )
    return floor.send("A", cross=request)


def contra(floor):
    order = floor.state.orders.with_client_id(floor.state.participants.firms["A"], "contra")
    return floor.order(api.Outcome(order_id=order.id))


def test_rule_407_one_side_is_exposed_for_five_seconds_and_then_the_other_enters(floor):
    start = floor.state.time
    exposed = cross(floor)
    floor.sell("B", VX, 2, "20.00")
    floor.at(start + 5 * SECOND - 1)
    assert floor.order(exposed) == "open 3, 2@20.00"
    floor.at(start + 5 * SECOND)
    assert floor.order(exposed) == "filled, 2@20.00, 3@20.00"
    assert contra(floor) == "open 2, 3@20.00"


def test_rule_407_needs_opposite_orders_of_which_the_first_can_rest(floor, queuing):
    assert told(cross(floor, contra="buy")) == "refused invalid_request"
    assert told(cross(floor, tif="ioc")) == "refused order_type"
    assert told(cross(queuing)) == "refused order_type"


def test_rule_407_the_bond_futures_cross_ten_or_more(floor_at):
    floor = floor_at("2026-10-28 10:00", product="IBHY")
    assert told(cross(floor, "IBHY/Z6", 9, "150")) == "refused cross_size"
    assert told(cross(floor, "IBHY/Z6", 10, "150")) == "open 10"


def test_rule_407_a_second_order_that_cannot_enter_is_reported_as_canceled(floor):
    cross(floor)
    floor.halt("VX")
    floor.at("2026-10-28 10:01")
    assert contra(floor) == "canceled halted"


def test_rule_513a_the_kill_switch_reaches_a_second_order_that_is_waiting(floor):
    cross(floor)
    floor.risk(kills=[KillSwitch(efid="A")])
    floor.at("2026-10-28 10:01")
    assert (contra(floor), floor.book(VX)) == ("canceled killed", ([], []))
