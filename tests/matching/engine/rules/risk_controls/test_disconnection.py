"""The loss of a port, of the matching engine and of drop copies (Rule 513A(m))."""

import pytest

from lasalle_proto.v1 import risk_pb2 as risk
from tests.support.floor import VX, told


@pytest.mark.parametrize(("setting", "canceled"), [("UNSPECIFIED", 0), ("DAY", 2), ("ALL", 3)])
def test_rule_513a_a_disconnection_cancels_what_the_port_has_chosen(floor, setting, canceled):
    floor.port("A", cancel_on_disconnect=f"CANCEL_ON_DISCONNECT_{setting}")
    orders = [
        floor.quote("A", "buy", VX, 1, "19.00"),
        floor.buy("A", VX, 1, "19.00"),
        floor.buy("A", VX, 1, "19.00", tif="gtc"),
        floor.buy("A/second", VX, 1, "19.00"),
    ]
    floor.disconnect("A")
    expected = ["canceled disconnected"] * canceled + ["open 1"] * (4 - canceled)
    assert [floor.order(one) for one in orders] == expected


@pytest.mark.parametrize(("time", "stays"), [("16:04", False), ("16:05", True), ("16:35", False)])
def test_rule_513a_a_disconnection_does_not_reach_a_suspended_product(floor, time, stays):
    floor.port("A", cancel_on_disconnect=risk.CANCEL_ON_DISCONNECT_ALL)
    order = floor.buy("A", VX, 1, "19.00", tif="gtc")
    floor.at(f"2026-10-28 {time}")
    floor.disconnect("A")
    assert floor.order(order) == ("open 1" if stays else "canceled disconnected")


def day_and_gtc(floor, **settings):
    floor.port("A", **settings)
    return [floor.buy("A", VX, 1, "19.00"), floor.sell("A", VX, 1, "21.00", tif="gtc")]


def on_engine_loss(choice):
    return {"cancel_on_engine_disconnect": f"CANCEL_ON_ENGINE_DISCONNECT_{choice}"}


@pytest.mark.parametrize(
    ("choice", "back", "canceled"),
    [
        ("UNSPECIFIED", "11:00", 0),
        ("NONE", "10:34:59", 0),
        ("NONE", "10:35", 2),
        ("DAY", "10:34:59", 1),
        ("DAY", "10:35", 2),
        ("ALL", "10:30", 2),
    ],
)
def test_rule_513a_a_lost_engine_cancels_what_was_chosen_and_all_after_five_minutes(
    floor, choice, back, canceled
):
    orders = day_and_gtc(floor, **on_engine_loss(choice))
    bystander = floor.buy("A/second", VX, 1, "19.00")
    # Half an hour with nothing to record is not part of the loss.
    floor.at("2026-10-28 10:30")
    floor.crash(until=f"2026-10-28 {back}")
    expected = ["canceled engine_disconnected"] * canceled + ["open 1"] * (3 - canceled)
    assert [floor.order(one) for one in (*orders, bystander)] == expected
    later = floor.buy("A", VX, 1, "19.00")
    floor.at("2026-10-28 12:00")
    assert floor.order(later) == "open 1"


@pytest.mark.parametrize("choice", ["ALL", "NONE"])
def test_an_order_that_a_lost_engine_cancels_does_not_trade_in_an_opening_meanwhile(
    queuing, choice
):
    queuing.port("A", **on_engine_loss(choice))
    order = queuing.buy("A", VX, 1, "20.00")
    queuing.sell("B", VX, 1, "20.00")
    queuing.crash(until="2026-10-28 17:30")
    assert queuing.order(order) == "canceled engine_disconnected"


@pytest.mark.parametrize(("back", "stays"), [("16:20", True), ("16:50", False)])
def test_a_lost_engine_reaches_a_product_only_once_it_is_no_longer_suspended(floor, back, stays):
    _, gtc = day_and_gtc(floor, **on_engine_loss("ALL"))
    floor.at("2026-10-28 16:10")
    floor.crash(until=f"2026-10-28 {back}")
    assert floor.order(gtc) == ("open 1" if stays else "canceled engine_disconnected")


@pytest.mark.parametrize(("choice", "canceled"), [("UNSPECIFIED", 0), ("DAY", 1), ("ALL", 2)])
def test_rule_513a_lost_drop_copies_bar_new_orders_until_one_is_back(floor, choice, canceled):
    floor.reading |= {"A/one", "A/two"}
    cancel = f"CANCEL_ON_DISCONNECT_{choice}"
    orders = day_and_gtc(floor, drop_ports=["A/one", "A/two"], cancel_on_drop_disconnect=cancel)
    for gone, seconds in (("A/one", 60), ("A/two", 29.9)):
        floor.reading.remove(gone)
        floor.wait(0)
        floor.wait(seconds)
        assert told(floor.buy("A", VX, 1, "19.00", tif="ioc")) == "canceled unfilled"
    assert floor.core.idle_seconds() == pytest.approx(0.1)
    floor.wait(0.2)
    expected = ["canceled drop_disconnected"] * canceled + ["open 1"] * (2 - canceled)
    assert [floor.order(one) for one in orders] == expected
    floor.send("A", unlock={})
    floor.crash()
    assert told(floor.buy("A", VX, 1, "19.00")) == "refused drop_disconnected"
    assert told(floor.quote("A", "buy", VX, 1, "19.00")) == "refused drop_disconnected"
    assert told(floor.buy("A/second", VX, 1, "19.00")) == "open 1"
    floor.reading.add("A/two")
    assert told(floor.buy("A", VX, 1, "19.00")) == "open 1"


def test_a_port_that_gives_up_its_drop_ports_is_let_back(floor):
    floor.port("A", drop_ports=["A/drop"], drop_timeout_ms=500)
    floor.wait(0.5)
    assert told(floor.buy("A", VX, 1, "19.00")) == "refused drop_disconnected"
    floor.port("A", drop_ports=[])
    assert told(floor.buy("A", VX, 1, "19.00")) == "open 1"
