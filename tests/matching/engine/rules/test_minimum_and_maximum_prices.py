"""Ticks, and each product's range of prices (Rule 406(f))."""

from tests.support.floor import VX, told


def test_rule_1202_ticks_are_exact(floor):
    assert told(floor.buy("A", VX, 1, "16.15")) == "open 1"
    refused = floor.buy("A", VX, 1, "16.16")
    assert (told(refused), refused.rejection.rule) == ("refused tick", "Rule 1202")


def test_rule_406_prices_have_a_range(floor):
    limits = ("0", "0.05", "99999.95", "100000")
    expected = ["refused price_range", "open 1", "open 1", "refused price_range"]
    assert [told(floor.sell("A", VX, 1, limit)) for limit in limits] == expected
