"""Order fields, types and times in force (Rules 403 and 404(a))."""

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_rulebook.times import parse_time
from tests.support.floor import DESK, new_order, told

VX = "VX/X6"
SPREAD = "VX/X6:1:S - VX/Z6:1:B"


def test_rule_403_fields_are_carried_to_the_trade(floor):
    floor.port("A", efids=["A2"])
    own = api.Attribution(efid="A2", account="7", operator="op", origin="C", cti=4, manual=True)
    floor.sell("B", VX, 1, "20.00")
    floor.buy("A", VX, 1, "20.00", attribution=own)
    (trade,) = floor.new_trades()
    assert trade.buyer.attribution == own
    assert trade.seller.attribution == api.Attribution(efid="B")


@pytest.mark.parametrize(
    ("attribution", "reason"),
    [
        ({"efid": "B"}, "unknown_efid"),
        ({"origin": "X"}, "invalid_request"),
        ({"cti": 5}, "invalid_request"),
        ({"account": "x" * 33}, "invalid_request"),
    ],
)
def test_rule_403_a_wrong_field_is_refused(floor, attribution, reason):
    floor.port("B")
    assert told(floor.buy("A", VX, 1, "20.00", attribution=attribution)) == f"refused {reason}"


def test_rule_403_a_live_id_with_other_content_is_refused_before_matching(floor):
    floor.sell("B", VX, 1, "20.05")
    floor.buy("A", VX, 1, "20.00", id="one")
    assert told(floor.buy("A", VX, 1, "20.05", id="one")) == "refused duplicate_id"
    assert floor.book(VX) == (["1@20.00"], ["1@20.05"])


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


def test_a_firm_cannot_cancel_another_firms_order(floor):
    order = floor.buy("A", VX, 1, "20.00")
    assert told(floor.cancel("B", order)) == "refused unknown_order"
    assert told(floor.cancel("A/second", order)) == "canceled"


def test_rule_1202_ticks_are_exact(floor):
    assert told(floor.buy("A", VX, 1, "16.15")) == "open 1"
    refused = floor.buy("A", VX, 1, "16.16")
    assert (told(refused), refused.rejection.rule) == ("refused tick", "Rule 1202")


def test_rule_404_an_ioc_order_stops_at_its_limit(floor):
    floor.buy("B", VX, 1, "20.00")
    floor.buy("B", VX, 1, "19.80")
    assert told(floor.sell("A", VX, 2, "19.90", tif="ioc")) == "canceled unfilled, 1@20.00"


@pytest.mark.parametrize(
    ("quantity", "details", "expected"),
    [
        (5, {"tif": "fok"}, "filled, 2@20.00, 3@20.05"),
        (6, {"tif": "fok"}, "canceled unfilled"),
        (9, {"tif": "ioc", "minimum_quantity": 5}, "canceled unfilled, 2@20.00, 3@20.05"),
        (9, {"tif": "ioc", "minimum_quantity": 6}, "canceled unfilled"),
    ],
)
def test_rule_404_fok_and_a_minimum_quantity_get_enough_or_nothing(
    floor, quantity, details, expected
):
    for size, limit in ((2, "20.00"), (3, "20.05"), (9, "20.10")):
        floor.sell("B", VX, size, limit)
    assert told(floor.buy("A", VX, quantity, "20.05", **details)) == expected


def test_rule_404_combinations_that_are_no_order_type_are_refused(floor):
    refused = [
        floor.buy("A", VX, 1, "20.00", stop="20.00", tif="ioc"),
        floor.buy("A", VX, 1, "20.00", stop="20.00", tif="fok"),
        floor.buy("A", VX, 1, stop="20.00"),
        floor.buy("A", VX, 1, tif="gtc"),
        floor.buy("A", VX, 1, "20.00", tif="gtd"),
        floor.buy("A", VX, 1, "20.00", tif="gtd", until=floor.state.time),
        floor.buy("A", VX, 1, "20.00", minimum_quantity=1),
        floor.buy("A", SPREAD, 1),
        floor.buy("A", SPREAD, 1, "1.00", stop="1.00"),
        floor.buy("A", SPREAD, 1, "1.00", tif="fok"),
        floor.buy("A", SPREAD, 1, "1.00", tif="ioc", minimum_quantity=1),
        floor.buy("A", "VA/Z6", 1, "400", tif="gtc"),
    ]
    assert [told(one) for one in refused] == ["refused order_type"] * len(refused)


def test_rule_404_each_time_in_force_ends_when_it_says(floor):
    day = floor.buy("A", VX, 1, "19.00")
    dated = floor.buy("A", VX, 1, "19.00", tif="gtd", until=parse_time("2026-10-29 09:00"))
    lasting = floor.buy("A", VX, 1, "19.00", tif="gtc")
    for time, expected in [
        ("2026-10-28 15:59:59", ["open 1", "open 1", "open 1"]),
        ("2026-10-28 16:00", ["canceled expired", "open 1", "open 1"]),
        ("2026-10-29 08:59:59", ["canceled expired", "open 1", "open 1"]),
        ("2026-10-29 09:00", ["canceled expired", "canceled expired", "open 1"]),
    ]:
        floor.at(time)
        assert [floor.order(one) for one in (day, dated, lasting)] == expected


def test_rule_404_a_contracts_expiry_cancels_its_orders_stops_and_spreads(floor_at):
    floor = floor_at("2026-11-18 07:59")
    orders = [
        floor.buy("A", VX, 1, "19.00", tif="gtc"),
        floor.buy("A", VX, 1, "22.00", stop="22.00"),
        floor.buy("A", SPREAD, 1, "0.10", tif="gtc"),
    ]
    later = floor.buy("A", "VX/Z6", 1, "19.00", tif="gtc")
    floor.at("2026-11-18 08:00")
    assert [floor.order(one) for one in orders] == ["canceled contract_expired"] * 3
    assert floor.order(later) == "open 1"
    assert told(floor.buy("A", VX, 1, "19.00")) == "refused market_closed"


def test_rule_404_a_port_may_cancel_its_day_orders_when_a_holiday_segment_ends(floor_at):
    floor = floor_at("2026-09-07 10:00")
    earlier = floor.buy("A", VX, 1, "19.00")
    floor.port("A", cancel_day_orders_at_segment_end=True)
    orders = [
        earlier,
        floor.buy("A", VX, 1, "19.00"),
        floor.quote("A", "buy", VX, 1, "19.00"),
        floor.buy("A", VX, 1, "19.00", tif="gtc"),
    ]
    floor.at("2026-09-07 17:00")
    ended = "canceled segment_ended"
    assert [floor.order(one) for one in orders] == ["open 1", ended, ended, "open 1"]


def test_a_new_tick_cancels_resting_orders_that_are_off_it(floor_at, tmp_path):
    notices = tmp_path / "notices.toml"
    notices.write_text('[[product.VXM]]\nfrom = 2026-10-29\nrule = "1702(c)"\ntick = 0.05')
    floor = floor_at("2026-10-28 15:30", notices=notices)
    orders = [floor.buy("A", "VXM/X6", 1, limit, tif="gtc") for limit in ("20.01", "20.00")]
    floor.at("2026-10-28 17:00")
    assert [floor.order(one) for one in orders] == ["canceled tick", "open 1"]
