"""Match trade prevention (Rule 406B)."""

import pytest

from tests.support.floor import VX, told

PREVENTED = "canceled match_prevention"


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


@pytest.mark.parametrize(
    ("own", "incoming", "resting"),
    [
        ({}, PREVENTED, "open 1"),
        ({"attribution": {"account": "x"}}, PREVENTED, "open 1"),
        (marked("OLDEST"), "open 1", PREVENTED),
        (marked("UNSPECIFIED", "NONE"), "filled, 1@20.00", "filled, 1@20.00"),
        (marked("BOTH", "NONE"), "filled, 1@20.00", "filled, 1@20.00"),
    ],
)
def test_rule_406b_a_ports_setting_covers_its_orders_unless_one_has_its_own(
    floor, own, incoming, resting
):
    floor.port("A", quote_prevention={"mode": "PREVENTION_MODE_NEWEST"})
    first = floor.sell("A", VX, 1, "20.00")
    assert told(floor.buy("A", VX, 1, "20.00", **own)) == incoming
    assert floor.order(first) == resting


def test_an_order_keeps_the_prevention_that_its_port_had_when_it_was_entered(floor):
    unmarked = floor.sell("A", VX, 1, "20.05")
    floor.port("A", quote_prevention={"mode": "PREVENTION_MODE_NEWEST"})
    floor.replace("A", unmarked, 1, "20.00")
    assert told(floor.buy("A", VX, 1, "20.00")) == "filled, 1@20.00"
