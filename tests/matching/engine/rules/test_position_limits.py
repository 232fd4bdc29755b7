"""Position limits (Rule 412), as orders meet them."""

import pytest

from lasalle_proto.v1 import risk_pb2 as risk
from tests.support.floor import told

BOND = "IBHY/Z6"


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
