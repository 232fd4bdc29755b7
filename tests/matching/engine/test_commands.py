"""Who may send which command, and what a repeated one gets."""

from tests.support.floor import DESK, SPREAD, VX, new_order, told


def test_a_request_sent_again_gets_its_first_outcome_and_has_no_second_effect(floor):
    order = new_order("buy", VX, 1, "20.00")
    order.request_id = "r1"
    first = floor.send("A", new_order=order)
    floor.sell("B", VX, 1, "20.00")
    assert floor.send("A", new_order=order) == first
    assert floor.book(VX) == ([], [])


def test_only_a_trader_sends_orders_and_only_the_trade_desk_its_commands(floor):
    assert told(floor.buy(DESK, VX, 1, "20.00")) == "refused forbidden"
    assert told(floor.send("A", spread_definition={"symbol": SPREAD})) == "refused forbidden"
