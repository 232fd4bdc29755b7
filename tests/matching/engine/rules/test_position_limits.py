"""Position limits (Rule 412), as orders meet them."""

import pytest

from lasalle_proto.v1 import risk_pb2 as risk
from tests.matching.engine.rules.off_book import accept, report
from tests.support.floor import DESK, FAR, SPREAD, VX, told

BOND = "IBHY/Z6"


@pytest.fixture
def bonds(floor_at):
    floor = floor_at("2026-10-28 10:00", product="IBHY")
    for firm in "AB":
        floor.port(firm)
    return floor


def person(floor, limit, accounts=({"firm": "A"}, {"firm": "B"}), product="IBHY", **fields):
    exemptions = [{"product": product, "position_limit": limit}]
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


def give_a(floor, limit, product="VX"):
    floor.port("A")
    person(floor, limit, [{"firm": "A"}], product)


def a_trades(floor, symbol, bought, limit="20.00"):
    buyer, seller = "AC" if bought > 0 else "CA"
    floor.sell(seller, symbol, abs(bought), limit)
    return floor.buy(buyer, symbol, abs(bought), limit).fills[0].trade_id


@pytest.mark.parametrize("recovery", ["folded", "restored"])
@pytest.mark.parametrize(("product", "limit"), [("VX", 200), ("VXM", 2000)])
def test_rule_412a_a_persons_own_limit_binds_every_way_into_its_pool(
    floor, recovery, product, limit
):
    a_trades(floor, VX, 150)
    a_trades(floor, "VXMT/X6", 490, "0")
    floor.at("2026-10-29 10:00")
    floor.core = getattr(floor, recovery)()
    give_a(floor, limit, product)
    ratio = "VX/X6:1:S - VX/Z6:2:B"
    floor.send(DESK, spread_definition={"symbol": ratio})
    outcomes = [
        floor.buy("A", FAR, 2, "20.00"),
        floor.buy("A", "VXM/X6", 11, "20.00"),
        floor.buy("A", "VXT/X6", 2, "0"),
        floor.buy("A", ratio, 2, "20.00"),
        floor.quote("A", "buy", VX, 2, "20.00"),
        report(floor, (VX, 200, "20.00")),
    ]
    assert {told(one) for one in outcomes} == {"refused position_limit"}
    last = floor.buy("A", "VXM/X6", 10, "20.00")
    assert told(floor.replace("A", last, 11)) == "refused position_limit, open 10"
    assert told(floor.buy("A", "VA/Z6", 500, "400")) == "open 500"
    assert told(floor.buy("C", VX, 500, "19.00")) == "open 500"


@pytest.mark.parametrize(("side", "held"), [("buy", 10), ("sell", -10)])
def test_rule_412_a_contract_stops_counting_when_its_trading_ends(floor_at, side, held):
    floor = floor_at("2026-11-17 10:00")
    give_a(floor, 20)
    a_trades(floor, "VXT/X6", held, "0")
    floor.at("2026-11-18 07:59")
    trade_id = a_trades(floor, VX, held)
    enter = getattr(floor, side)
    assert told(enter("A", FAR, 1, "20.00")) == "refused position_limit"
    floor.at("2026-11-18 08:00")
    assert told(enter("A", FAR, 20, "20.00")) == "open 20"
    floor.send(DESK, correction={"trade_id": trade_id, "market_price": 100_000})
    assert told(enter("A", FAR, 1, "20.00")) == "refused position_limit"


@pytest.mark.parametrize("way", ["order", "fok", "legging", "auction"])
def test_rule_412_an_order_that_no_longer_reduces_is_canceled_before_it_passes(floor, way):
    a_trades(floor, FAR, 10)
    give_a(floor, 5)
    floor.market(VX, "19.90", "20.10", 30)
    floor.market(FAR, "20.90", "21.10", 30)
    offers = [floor.sell("A", FAR, 10, "21.00") for _ in range(2)]
    assert told(floor.replace("A", offers[1], 20)) == "refused position_limit, open 10"
    if way == "auction":
        floor.halt("VX")
        floor.resume("VX", 30)
    if way == "fok":
        assert told(floor.buy("B", FAR, 20, "21.00", tif="fok")) == "canceled unfilled"
    floor.buy("B", *((SPREAD, 20, "1.10") if way == "legging" else (FAR, 20, "21.00")))
    floor.resume("VX")
    assert [floor.order(one) for one in offers] == ["filled, 10@21.00", "canceled position_limit"]


def test_rule_412_a_limit_given_after_a_report_binds_its_acceptance(floor):
    reported = report(floor, (VX, 200, "20.00"))
    give_a(floor, 199)
    assert told(accept(floor, reported)) == "refused position_limit"
