"""Risk controls (Rule 513A) and position limits (Rule 412), as orders meet them."""

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1 import risk_pb2 as risk
from lasalle_proto.v1.common_pb2 import ROLE_CLEARING_MEMBER, ROLE_TRADER
from lasalle_proto.v1.journal_pb2 import KillSwitch
from tests.support.floor import DESK, price, told

VX = "VX/X6"
FAR = "VX/Z6"
SPREAD = "VX/X6:1:S - VX/Z6:1:B"
BOND = "IBHY/Z6"
NO_ROOM = "refused net_limit"


@pytest.fixture
def floor(floor):
    floor.port("A", efids=["A2"])
    return floor


def test_rule_513a_the_tightest_order_size_wins_and_a_spread_counts_its_largest_leg(floor):
    ratio = "VX/X6:1:S - VX/Z6:2:B"
    floor.send(DESK, spread_definition={"symbol": ratio})
    floor.limits("A", order_size=20)
    floor.limits("A", "VX", ROLE_TRADER, order_size=10)
    assert told(floor.buy("A", VX, 10, "20.00")) == "open 10"
    assert told(floor.buy("A", "VXT/X6", 20, "0")) == "open 20"
    assert told(floor.buy("A", VX, 11, "20.00")) == "refused order_size"
    assert told(floor.buy("A", ratio, 6, "20.00")) == "refused order_size"
    assert told(floor.buy("B", VX, 25_001, "20.00")) == "refused order_size"


def test_rule_513a_a_lower_order_size_reaches_a_resting_order_on_the_next_day(floor):
    order = floor.buy("A", VX, 10, "20.00", tif="gtc")
    floor.limits("A", order_size=9)
    floor.at("2026-10-28 16:00")
    assert floor.order(order) == "open 10"
    floor.at("2026-10-28 16:44")
    assert floor.order(order) == "canceled order_size"


def test_rule_513a_a_limit_that_the_clearing_member_has_not_set_is_zero(floor):
    floor.port("N", unlimited=False)
    assert floor.buy("N", VX, 1, "20.00").rejection.rule == "Rule 513A(o)"
    floor.limits("N", "VX", ROLE_CLEARING_MEMBER, order_size=5, net_long=5)
    assert told(floor.buy("N", VX, 1, "20.00")) == "open 1"
    assert told(floor.sell("N", VX, 1, "21.00")) == NO_ROOM


def test_rule_513a_net_limits_count_resting_orders_stops_legs_and_the_days_fills(floor):
    floor.limits("A", "VX", net_long=10)
    floor.buy("A", VX, 3, "19.00")
    floor.buy("A", VX, 3, "25.00", stop="25.00")
    floor.sell("A", SPREAD, 4, "5.00")
    assert told(floor.buy("A", FAR, 1, "19.00")) == NO_ROOM
    floor.buy("B", FAR, 2, "21.00")
    floor.sell("A", FAR, 2, "21.00")
    assert told(floor.buy("A", FAR, 3, "19.00")) == NO_ROOM
    assert told(floor.buy("A", FAR, 2, "19.00")) == "open 2"
    floor.at("2026-10-28 17:00")
    assert [told(floor.buy("A", VX, size, "19.00")) for size in (11, 10)] == [NO_ROOM, "open 10"]


def test_rule_513a_vxm_counts_as_a_tenth_of_vx_and_tas_counts_apart(floor):
    floor.limits("A", net_short=2)
    floor.sell("A", VX, 1, "21.00")
    sizes = (11, 10)
    assert [told(floor.sell("A", "VXM/X6", size, "21")) for size in sizes] == [NO_ROOM, "open 10"]
    assert told(floor.sell("A", "VXT/X6", 2, "0")) == "open 2"
    assert told(floor.sell("A", "VXMT/X6", 1, "0")) == NO_ROOM


def test_rule_513a_a_fok_order_with_no_room_is_refused_with_no_fill(floor):
    floor.limits("A", net_long=6)
    floor.sell("B", VX, 10, "20.00")
    assert told(floor.buy("A", VX, 10, "20.00", tif="fok")) == NO_ROOM
    assert floor.book(VX) == ([], ["10@20.00"])


@pytest.mark.parametrize(
    ("limit", "quantity", "expected"),
    [(10, 11, None), (10, 10, "open 10"), (5, 10, None), (5, 6, None), (5, 5, "open 5")],
)
def test_rule_513a_a_replace_meets_the_net_limit_as_it_is_now_and_a_breach_cancels(
    floor, limit, quantity, expected
):
    order = floor.buy("A", VX, 10, "20.00")
    floor.limits("A", net_long=limit)
    outcome = floor.replace("A", order, quantity, "19.95")
    assert told(outcome) == (expected or f"{NO_ROOM}, canceled net_limit")


def test_rule_513a_a_limit_price_at_the_percentage_or_more_is_refused(floor):
    floor.market(VX, "19.00", "20.00")
    assert told(floor.buy("A", VX, 1, "22.00")) == "refused price_check"
    assert told(floor.buy("A", VX, 1, "21.95")) == "filled, 1@20.00"
    assert told(floor.sell("A", VX, 1, "17.10")) == "refused price_check"
    floor.limits("A", set_by=ROLE_TRADER, price_check=price(1))
    assert told(floor.buy("A", VX, 1, "20.20")) == "refused price_check"
    assert told(floor.buy("A", FAR, 1, "90.00")) == "open 1"


def test_rule_513a_the_price_check_spares_queuing_and_meets_a_stop_when_triggered(queuing):
    queuing.sell("B", VX, 2, "20.00")
    assert told(queuing.buy("A", VX, 1, "30.00")) == "open 1"
    stop = queuing.buy("A", VX, 1, "22.00", stop="20.00")
    queuing.at("2026-10-28 17:00")
    assert queuing.order(stop) == "canceled price_check"


@pytest.mark.parametrize(
    ("bid", "percent", "fills"),
    [
        ("19.95", 1, ", 1@20.00, 1@20.20"),
        ("19.95", 10, ", 1@20.00, 1@20.20, 1@20.25, 1@21.00"),
        ("18.35", 10, ", 1@20.00, 1@20.20, 1@20.25"),
        (None, 10, ""),
    ],
)
def test_rule_513a_a_market_order_stays_near_its_first_price_and_in_threshold_width(
    floor, bid, percent, fills
):
    floor.limits("A", market_check=price(percent))
    if bid:
        floor.buy("B", VX, 1, bid)
    for limit in ("20.00", "20.20", "20.25", "21.00", "22.10"):
        floor.sell("B", VX, 1, limit)
    assert told(floor.buy("A", VX, 5)) == f"canceled market_check{fills}"


def test_rule_513a_an_exceeded_execution_rate_cancels_and_blocks_until_a_reset(floor):
    floor.limits("A", "VX", ROLE_TRADER, execution_rate=5, execution_interval_ms=1000)
    order = floor.buy("A", VX, 20, "20.00")
    other = floor.buy("A", "VXM/X6", 1, "20.00")
    floor.sell("B", VX, 5, "20.00")
    floor.at("2026-10-28 10:00:01")
    floor.sell("B", VX, 5, "20.00")
    floor.sell("B", VX, 1, "20.00")
    assert floor.order(order) == "canceled execution_rate, 5@20.00, 5@20.00, 1@20.00"
    assert floor.order(other) == "open 1"
    assert told(floor.buy("A", VX, 1, "20.00")) == "refused execution_rate"
    floor.send("A", unlock={"product": "VX"})
    floor.sell("B", VX, 1, "20.00")
    assert told(floor.buy("A", VX, 2, "20.00")) == "open 1, 1@20.00"


def test_rule_513a_over_the_order_rate_only_cancels_get_through(floor):
    floor.port("A", order_rate=3)
    first, second = floor.buy("A", VX, 1, "19.00"), floor.buy("A", VX, 1, "19.00")
    floor.replace("A", api.Outcome(order_id=990), 1)
    assert told(floor.buy("A", VX, 1, "19.00")) == "refused order_rate"
    assert told(floor.cancel("A", first)) == "canceled"
    assert told(floor.replace("A", second, 2)) == "refused order_rate, canceled order_rate"
    assert told(floor.buy("A/second", VX, 1, "19.00")) == "open 1"
    floor.at("2026-10-28 10:00:01")
    assert told(floor.buy("A", VX, 1, "19.00")) == "open 1"


def test_rule_513a_a_bulk_message_after_the_limit_is_refused_unless_it_only_cancels(floor):
    floor.port("A", order_rate=2)
    bid = {"side": api.SIDE_BUY, "quantity": 1, "price": price("19.00")}
    quotes = [{"symbol": symbol, **bid} for symbol in (VX, FAR, "VX/F7")]
    outcome = floor.send("A", bulk_quote={"quotes": quotes})
    assert [told(one) for one in outcome.quotes] == ["open 1"] * 3
    assert told(floor.quote("A", "buy", VX, 2, "19.00")) == "refused order_rate"
    assert floor.book(VX) == (["1@19.00"], [])
    assert told(floor.quote("A", "buy", VX, 0, "0")) == "canceled"


def test_rule_513a_a_kill_switch_blocks_one_efid_until_its_party_resets_it_or_the_day_ends(floor):
    order = floor.buy("A", VX, 1, "19.00", tif="gtc")
    spared = floor.buy("A", VX, 1, "19.00", attribution={"efid": "A2"})
    switch = {"efid": "A", "set_by": ROLE_CLEARING_MEMBER}
    floor.risk(kills=[KillSwitch(**switch, block=True)])
    assert [floor.order(order), floor.order(spared)] == ["canceled killed", "open 1"]
    floor.send("A", unlock={})
    floor.risk(kills=[KillSwitch(efid="A", set_by=ROLE_TRADER, reset=True)])
    assert told(floor.buy("A", VX, 1, "19.00")) == "refused killed"
    floor.risk(kills=[KillSwitch(**switch, reset=True)])
    assert told(floor.buy("A", VX, 1, "19.00")) == "open 1"
    floor.risk(kills=[KillSwitch(**switch, block=True)])
    floor.at("2026-10-28 17:00")
    assert told(floor.buy("A", VX, 1, "19.00")) == "open 1"


def test_rule_513a_a_mass_cancel_covers_a_port_and_a_purge_the_firm(floor):
    for port in ("A", "A/second", "B"):
        for symbol in (VX, FAR, "VXM/X6"):
            floor.buy(port, symbol, 1, "19.00")
    scopes = [{"symbol": VX}, {"product": "VX", "lockout": True}, {"all_ports": True}]
    assert [floor.send("A", mass_cancel=scope).canceled for scope in scopes] == [1, 1, 4]
    assert floor.book(VX) == (["1@19.00"], [])
    assert told(floor.buy("A", VX, 1, "19.00")) == "refused locked_out"
    assert told(floor.buy("A/second", VX, 1, "19.00")) == "open 1"
    floor.send("A", unlock={})
    assert told(floor.buy("A", VX, 1, "19.00")) == "open 1"


def test_rule_513a_an_order_that_outlives_a_lockouts_cancel_cannot_grow(floor):
    order = floor.buy("A", VX, 1, "19.00", tif="gtc")
    floor.at("2026-10-28 16:20")
    assert floor.send("A", mass_cancel={"lockout": True}).canceled == 0
    floor.at("2026-10-28 17:00")
    assert told(floor.replace("A", order, 100)) == "refused locked_out, open 1"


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


@pytest.mark.parametrize(("enabled", "left"), [(False, "open 1"), (True, "canceled tick")])
def test_rule_513a_cancel_on_reject_is_the_ports_choice(floor, enabled, left):
    floor.port("A", cancel_on_reject=enabled)
    order = floor.buy("A", VX, 1, "19.00")
    assert told(floor.replace("A", order, 1, "19.01")) == f"refused tick, {left}"


@pytest.fixture
def bonds(floor_at):
    floor = floor_at("2026-10-28 10:00", product="IBHY")
    for firm in "AB":
        floor.port(firm)
    return floor


def person(floor, limit, accounts=({"firm": "A"}, {"firm": "B"}), **fields):
    exemptions = [{"product": "IBHY", "position_limit": limit}]
    floor.risk(persons=[risk.Person(name="P", accounts=accounts, exemptions=exemptions, **fields)])


def test_rule_412_a_persons_positions_and_orders_count_across_firms_and_days(bonds):
    person(bonds, 100_010)
    for firm in "AABB":
        bonds.sell(f"C{firm}", BOND, 25_000, "150")
        bonds.buy(firm, BOND, 25_000, "150")
    bonds.at("2026-10-28 17:00")
    assert told(bonds.buy("A", "IBHY/F7", 10, "150")) == "open 10"
    refused = bonds.buy("B", BOND, 1, "150")
    assert (told(refused), refused.rejection.rule) == ("refused position_limit", "Rule 412")
    assert told(bonds.buy("B", "IBHY/Z6:1:S - IBHY/F7:1:B", 5, "0")) == "open 5"
    person(bonds, 100_010, alert_only=True)
    assert told(bonds.buy("B", BOND, 1, "150")) == "open 1"


def test_rule_412_an_order_that_reduces_a_position_is_never_refused(bonds):
    bonds.sell("C", BOND, 50, "150")
    bonds.buy("A", BOND, 50, "150")
    person(bonds, 10)
    assert told(bonds.buy("A", BOND, 1, "149")) == "refused position_limit"
    assert [told(bonds.sell("A", BOND, 50, "151")) for _ in range(2)] == ["open 50"] * 2


def test_rule_412_a_quote_that_moves_to_another_persons_account_meets_that_limit(bonds):
    person(bonds, 10, [{"firm": "A", "account": "small"}])
    bonds.quote("A", "buy", BOND, 50, "150")
    moved = bonds.quote("A", "buy", BOND, 50, "150", account="small")
    assert told(moved) == "refused position_limit, canceled position_limit"
