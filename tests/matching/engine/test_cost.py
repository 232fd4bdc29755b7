"""A command costs what it changes, whatever its firm or its shard holds. A long one pauses."""

from functools import partial

import pytest

from lasalle_matching.engine.commands import Message
from lasalle_matching.engine.journal.records import PIECE_EVENTS
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1 import risk_pb2 as risk
from lasalle_proto.v1.common_pb2 import PREVENTION_MODE_NEWEST
from lasalle_proto.v1.journal_pb2 import KillSwitch, MatchingRecord
from lasalle_rulebook.times import SECOND
from tests.matching.engine.work import calls_made, pauses_offered
from tests.support.floor import FAR, SPREAD, VX, new_order, told

MANY = 600


def place_all(floor, firm, orders):
    commands = api.Commands(commands=[api.Command(new_order=order) for order in orders])
    outcomes = api.Outcomes.FromString(floor.core.execute(floor.port(firm), commands)).outcomes
    floor.records += floor.core.decide()
    assert [told(one) for one in outcomes if one.HasField("rejection")] == []
    return outcomes


def work_of(action):
    action()
    return calls_made(action), pauses_offered(action)


def assert_costs_the_same(floor, held, action):
    place_all(floor, "A", [held] * 2)
    with_few = work_of(action)
    place_all(floor, "A", [held] * MANY)
    assert work_of(action) == with_few


@pytest.mark.parametrize("scope", [{"symbol": FAR}, {"product": "VXM"}])
def test_a_mass_cancel_does_not_look_at_orders_that_it_leaves(floor, scope):
    def cancel_none():
        assert floor.send("A", mass_cancel=scope).canceled == 0

    assert_costs_the_same(floor, new_order("buy", VX, 1, "19.00"), cancel_none)


def test_a_kill_switch_does_not_look_at_the_orders_of_other_efids(floor):
    floor.port("A", efids=["A2"])
    kill = partial(floor.risk, kills=[KillSwitch(efid="A2")])
    assert_costs_the_same(floor, new_order("buy", VX, 1, "19.00"), kill)


def test_a_disconnection_does_not_look_at_orders_that_outlast_it(floor):
    floor.port("A", cancel_on_disconnect=risk.CANCEL_ON_DISCONNECT_DAY)
    held = new_order("buy", VX, 1, "19.00", tif="gtc")
    assert_costs_the_same(floor, held, partial(floor.disconnect, "A"))


def test_a_fill_or_kill_order_that_is_too_large_does_not_look_at_each_order(floor):
    def try_in_vain():
        assert told(floor.sell("B", VX, MANY + 3, "20.00", tif="fok")) == "canceled unfilled"

    assert_costs_the_same(floor, new_order("buy", VX, 1, "20.00"), try_in_vain)


def test_a_quote_that_keeps_its_place_does_not_walk_the_queue(floor):
    floor.quote("B", "buy", VX, 900, "20.00")
    sizes = iter(range(899, 0, -1))

    def reduce():
        size = next(sizes)
        quote = api.Quote(symbol=VX, side=api.SIDE_BUY, quantity=size, price=200_000)
        floor.send("B", bulk_quote={"quotes": [quote], "attribution": {"operator": str(size)}})

    assert_costs_the_same(floor, new_order("buy", VX, 1, "20.00"), reduce)
    floor.sell("C", VX, 1, "20.00")
    assert floor.new_trades()[0].buyer.port == "B/main"


def test_a_move_in_a_leg_does_not_look_at_spread_orders_that_it_leaves_as_they_are(floor):
    floor.send("/desk", spread_definition={"symbol": (ratio := f"{VX}:1:S - {FAR}:2:B")})
    floor.market(VX, "19.95", "20.05")
    # One contract is too few for the double leg, so the spread orders wait at the implied offer.
    floor.market(FAR, "20.95", "21.05", quantity=1)

    def move_the_top():
        floor.cancel("B", floor.buy("B", VX, 1, "19.95"))

    assert_costs_the_same(floor, new_order("buy", ratio, 1, "22.50"), move_the_top)
    assert floor.book(ratio) == ([f"{MANY + 2}@22.15"], [])
    floor.sell("B", FAR, 3, "21.05")
    assert floor.book(ratio)[0] == [f"{MANY}@22.50"]


def test_a_spread_that_may_not_meet_its_own_firm_looks_only_as_far_as_it_trades(floor):
    floor.market(FAR, "20.95", "21.05", quantity=100)
    floor.market(VX, "20.00", "20.05", quantity=50)

    def trade_one():
        options = {"prevention": {"mode": PREVENTION_MODE_NEWEST}}
        assert told(floor.buy("B", SPREAD, 1, "1.05", **options)) == "filled, 1@1.05"

    assert_costs_the_same(floor, new_order("buy", VX, 1, "20.00"), trade_one)


def test_a_gtd_order_expires_for_less_than_a_boundary_of_the_day(floor):
    first = floor.state.time + SECOND
    orders = [new_order("buy", VX, 1, "19.00", tif="gtd", until=first + n) for n in range(MANY)]
    place_all(floor, "A", orders)
    floor.at(first - 1)
    before = len(floor.records)
    placing = calls_made(partial(place_all, floor, "A", [new_order("buy", FAR, 1, "19")] * MANY))
    expiring = calls_made(partial(floor.at, first + SECOND))
    assert expiring < 5 * placing + 10 * MANY
    records = map(MatchingRecord.FromString, floor.records[before:])
    expiries = [one.time for one in records if one.boundary and one.order_events]
    assert expiries == [first + n for n in range(MANY)]
    assert floor.book(VX) == ([], [])


def test_a_long_mass_cancel_pauses_and_makes_one_record_in_time_order(floor):
    count = PIECE_EVENTS + 200
    orders = [new_order("buy", (VX, FAR)[n % 2], 1, "19.00") for n in range(count)]
    placed = [one.order_id for one in place_all(floor, "A", orders)]
    before = len(floor.records)
    assert pauses_offered(partial(floor.send, "A", mass_cancel={})) > count / 100
    (record,) = map(MatchingRecord.FromString, floor.records[before:])
    assert [event.order_id for event in record.order_events] == placed


def test_a_message_that_is_stopped_and_goes_on_has_the_same_outcomes(floor_at):
    orders = [new_order(("buy", "sell")[n % 3 == 0], VX, 1 + n % 4, "20.00") for n in range(200)]
    for number, order in enumerate(orders):
        order.request_id = str(number % 150)
    sent = api.Commands(commands=[api.Command(new_order=order) for order in orders])
    whole, in_parts = (floor_at("2026-10-28 10:00", {VX: "20.00"}) for _ in range(2))
    expected = whole.core.execute(whole.port("A"), sent)
    whole.records += whole.core.decide()
    message, port, parts = Message(sent), in_parts.port("A"), 0
    while not message.is_done():
        in_parts.core.go_on(port, message, lambda: True)
        in_parts.records += in_parts.core.decide()
        parts += 1
    assert parts > 10
    assert message.reply() == expected
    assert in_parts.new_trades() == whole.new_trades()


def test_a_change_of_limits_does_not_look_at_the_trades_in_an_execution_rates_interval(floor):
    def set_rate(contracts=MANY + 3):
        floor.limits("B", execution_rate=contracts, execution_interval_ms=3_600_000)

    floor.buy("B", VX, MANY + 4, "20.00")
    set_rate()
    assert_costs_the_same(floor, new_order("sell", VX, 1, "20.00"), set_rate)
    set_rate(MANY + 2)
    floor.sell("A", VX, 1, "20.00")
    assert told(floor.buy("B", VX, 1, "19.00")) == "refused execution_rate"


def test_a_fill_or_kill_order_pauses_while_it_adds_up_many_prices(floor):
    place_all(floor, "A", [new_order("sell", VX, 1, f"{20 + n / 20:.2f}") for n in range(MANY)])
    asks = floor.state.listings.instruments[VX].asks
    assert pauses_offered(partial(asks.holds, MANY + 1, asks.levels[0].price)) >= MANY // 100


def test_a_symbol_that_is_mistyped_again_costs_what_an_order_does_and_its_hint_is_todays(floor):
    def mistype():
        return floor.buy("A", "VX/X5", 1, "19.00").rejection.message

    assert mistype().endswith("The front month is VX/X6.")
    assert calls_made(mistype) < calls_made(partial(floor.buy, "A", VX, 1, "19.00")) + 10
    floor.at("2026-11-19 10:00")
    assert mistype().endswith("The front month is VX/Z6.")
