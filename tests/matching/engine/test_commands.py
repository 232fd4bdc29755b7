"""Who may send which command, and what a repeated one gets."""

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from tests.support.floor import DESK, SPREAD, VX, new_order, told


def command(request_id, *order, **details):
    message = api.Command(new_order=new_order(*order, **details))
    message.new_order.request_id = request_id
    return message


def answers(core, *commands):
    reply = core.execute("A/main", api.Commands(commands=commands, shard=0))
    return [told(outcome) for outcome in api.Outcomes.FromString(reply).outcomes]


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


@pytest.mark.parametrize("recovery", ["none", "folded", "restored"])
@pytest.mark.parametrize("overnight", [False, True])
def test_another_command_with_a_used_request_id_is_refused(floor, recovery, overnight):
    floor.port("A")
    # The long one has a length of two bytes in its message.
    long = command("2", "buy", VX, 2, "19.00", id="x" * 64, attribution={"account": "y" * 32})
    long.new_order.options.attribution.operator = "z" * 32
    sent = [command("1", "buy", VX, 1, "19.00"), long, command("3", "buy", VX, 3, "19.00")]
    assert answers(floor.core, *sent) == ["open 1", "open 2", "open 3"]
    floor.at("2026-10-28 18:00" if overnight else "2026-10-28 11:00")
    core = floor.core if recovery == "none" else getattr(floor, recovery)()
    others = [command("1", "sell", VX, 7, "21.00"), api.Command(cancel={"request_id": "3"})]
    assert answers(core, *others) == ["refused request_id_used"] * 2
    assert answers(core, *reversed(sent)) == ["open 3", "open 2", "open 1"]
    assert core.decide() == []


def test_one_message_may_repeat_a_command_but_not_reuse_its_id(floor):
    floor.port("A")
    buy, sell = command("1", "buy", VX, 1, "19.00"), command("1", "sell", VX, 7, "21.00")
    assert answers(floor.core, buy, sell, buy) == ["open 1", "refused request_id_used", "open 1"]
    floor.at("2026-10-28 11:00")
    assert floor.book(VX) == (["1@19.00"], [])
