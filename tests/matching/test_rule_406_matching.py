"""Price-time priority, market orders and replaces (Rule 406), and Rule 406B."""

import pytest

from tests.support.floor import told

VX = "VX/X6"
PREVENTED = "canceled match_prevention"


def test_rule_406_the_best_price_then_the_oldest_order_trades_at_its_own_price(floor):
    for quantity, limit in ((1, "20.05"), (2, "20.00"), (3, "20.00"), (4, "20.15")):
        floor.sell("B", VX, quantity, limit)
    assert told(floor.buy("A", VX, 8, "20.10")) == "open 2, 2@20.00, 3@20.00, 1@20.05"
    assert floor.book(VX) == (["2@20.10"], ["4@20.15"])


def test_rule_406_prices_have_a_range(floor):
    limits = ("0", "0.05", "99999.95", "100000")
    expected = ["refused price_range", "open 1", "open 1", "refused price_range"]
    assert [told(floor.sell("A", VX, 1, limit)) for limit in limits] == expected


@pytest.mark.parametrize(
    ("time", "symbol", "bid", "offer", "expected"),
    [
        ("10:00", VX, "20.00", "20.05", "canceled unfilled, 10@20.05"),
        ("15:00", VX, "20.00", "20.05", "refused order_type"),
        ("10:00", "IBHY/Z6", "150.00", "150.05", "refused order_type"),
        ("10:00", "MGTN/Z6", "400.00", "400.05", "refused order_type"),
        ("15:00", "FBT/X6", "80000", "80001", "canceled unfilled, 10@80001.00"),
    ],
)
def test_rule_406_market_orders_are_taken_only_where_and_when_allowed(
    floor_at, time, symbol, bid, offer, expected
):
    floor = floor_at(f"2026-10-28 {time}", product=symbol.partition("/")[0])
    floor.market(symbol, bid, offer)
    assert told(floor.buy("A", symbol, 11)) == expected


@pytest.mark.parametrize(
    ("quantity", "expected"), [(4, "open 3, 1@20.00"), (5, "open 5"), (6, "open 6")]
)
def test_rule_406_only_a_smaller_quantity_keeps_priority(floor, quantity, expected):
    order = floor.buy("A", VX, 5, "20.00")
    floor.buy("B", VX, 5, "20.00")
    floor.replace("A", order, quantity)
    floor.sell("C", VX, 1, "20.00")
    assert floor.order(order) == expected


def test_rule_406_a_replace_that_crosses_trades(floor):
    bid, _ = floor.market(VX, "19.95", "20.00")
    assert told(floor.replace("M", bid, 10, "20.05")) == "filled, 10@20.00"


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [(7, "open 3"), (12, "open 8"), (4, "refused already_filled, canceled already_filled")],
)
def test_rule_406_a_replaces_quantity_includes_what_has_filled(floor, quantity, expected):
    order = floor.buy("A", VX, 10, "20.00")
    floor.sell("B", VX, 4, "20.00")
    assert told(floor.replace("A", order, quantity)) == expected


def test_rule_406_a_replaced_order_answers_to_its_earlier_ids(floor):
    order = floor.buy("A", VX, 2, "20.00", id="old")
    floor.replace("A", order, 1, new_client_order_id="new")
    assert told(floor.send("A", cancel={"client_order_id": "old"})) == "canceled"


def marked(mode, level="FIRM", group="", efid=""):
    prevention = {"mode": f"PREVENTION_MODE_{mode}", "level": f"PREVENTION_LEVEL_{level}"}
    return {"prevention": {**prevention, "group": group}, "attribution": {"efid": efid}}


@pytest.mark.parametrize(
    ("mode", "incoming", "resting"),
    [
        ("NEWEST", f"{PREVENTED}, 1@20.00", "open 1"),
        ("OLDEST", "open 1, 1@20.00, 1@20.00", PREVENTED),
        ("BOTH", f"{PREVENTED}, 1@20.00", PREVENTED),
    ],
)
def test_rule_406b_the_incoming_orders_mode_decides_and_earlier_fills_stand(
    floor, mode, incoming, resting
):
    floor.sell("B", VX, 1, "20.00")
    own = floor.sell("A", VX, 1, "20.00", **marked("NEWEST"))
    floor.sell("B", VX, 1, "20.00")
    assert told(floor.buy("A", VX, 3, "20.00", **marked(mode))) == incoming
    assert floor.order(own) == resting


@pytest.mark.parametrize(
    ("firm", "resting", "level", "prevented"),
    [
        ("A", {}, "FIRM", False),
        ("B", marked("BOTH"), "FIRM", False),
        ("A", marked("BOTH", efid="A2"), "FIRM", True),
        ("A", marked("BOTH", efid="A2"), "EFID", False),
        ("A", marked("BOTH"), "EFID", True),
        ("A", marked("BOTH", group="one"), "GROUP", True),
        ("A", marked("BOTH", group="two"), "GROUP", False),
        ("B", marked("BOTH", group="one"), "GROUP", False),
    ],
)
def test_rule_406b_both_orders_are_marked_and_share_an_identifier(
    floor, firm, resting, level, prevented
):
    floor.port("A", efids=["A2"])
    floor.sell(firm, VX, 1, "20.00", **resting)
    outcome = floor.buy("A", VX, 1, "20.00", **marked("NEWEST", level, "one"))
    assert told(outcome) == (PREVENTED if prevented else "filled, 1@20.00")


def test_rule_406b_a_fok_order_does_not_count_on_its_owners_orders(floor):
    floor.sell("B", VX, 1, "20.00")
    floor.sell("A", VX, 1, "20.00", **marked("BOTH"))
    assert (
        told(floor.buy("A", VX, 2, "20.00", tif="fok", **marked("OLDEST"))) == "canceled unfilled"
    )
    assert floor.book(VX) == ([], ["2@20.00"])


def test_rule_406b_quotes_take_their_ports_setting(floor):
    floor.port("A", quote_prevention=marked("NEWEST")["prevention"])
    floor.quote("A", "sell", VX, 1, "20.00")
    assert told(floor.quote("A", "buy", VX, 1, "20.00")) == PREVENTED


def test_rule_406b_against_a_simple_order_the_spread_order_is_the_one_canceled(floor):
    floor.market(VX, "19.95", "20.05")
    floor.market("VX/Z6", "20.95", "21.05")
    spread = floor.buy("A", "VX/X6:1:S - VX/Z6:1:B", 1, "1.05", **marked("OLDEST"))
    assert told(floor.buy("A", VX, 1, "20.00", **marked("NEWEST"))) == "open 1"
    assert floor.order(spread) == PREVENTED
