"""A symbol comes round every ten years, and what is held in it stays with its own contract."""

import pytest

from lasalle_proto.v1.journal_pb2 import SettlementRecord
from lasalle_proto.v1.settlement_pb2 import SettlementPrice
from lasalle_rulebook.prices import parse_price
from lasalle_runtime.errors import Refusal
from tests.settlement import records

LATER_LISTINGS = [(records.VX, {"X6": "2036-11-19"}), (records.VXM, {"X6": "2036-11-19"})]


@pytest.fixture
def pending(market):
    """A is long five VX/X6 and two VXM/X6 of 2026, last marked at 18, with no final value."""
    market.set_price("VX/X6", "18")
    market.trade("VX/X6", 5, "18")
    market.trade("VXM/X6", 2, "18")
    for _ in range(4):
        market.next_day()
    market.close()
    return market


def ten_years_on(market, monkeypatch):
    monkeypatch.setattr(records, "LISTINGS", LATER_LISTINGS)
    market.begin("2036-06-02")


def test_the_new_contracts_price_pays_nothing_on_the_old_position(pending, monkeypatch):
    ten_years_on(pending, monkeypatch)
    with pytest.raises(Refusal, match="VX/X6 has no settlement price yet"):
        pending.price("VX/X6")
    pending.set_price("VX/X6", "30")
    pending.trade("VX/X6", 1, "29", "A", "C")
    pending.close()
    assert pending.cash() == {"A": "1000.00", "B": "0.00", "C": "-1000.00"}
    assert {key: held for key, held in pending.positions().items() if key[0] == "A"} == {
        ("A", "VX/X6"): 1,
        ("A", "VX/X2026"): 5,
        ("A", "VXM/X2026"): 2,
    }
    assert not pending.summary("VX/X6").HasField("prior_price")
    assert pending.summary("VX/X2026").prior_price == parse_price("18")
    assert pending.price("VX/X6") == pending.price("VX/X36") == "30.00 exchange"
    assert pending.price("VX/X26") == "18.00 carried"
    assert {("VX/X6", True), ("VX/X2026", False)} <= set(pending.pending())


@pytest.mark.parametrize("typed", ["VX/X26", "VX/X2026", "vxmx26"])
def test_the_old_contract_still_takes_its_final_value(pending, monkeypatch, typed):
    ten_years_on(pending, monkeypatch)
    with pytest.raises(Refusal, match="VX/X6 trades until 2036"):
        pending.set_final("VX/X6", "19")
    pending.set_final(typed, "19")
    pending.close()
    assert pending.cash() == {"A": "5200.00", "B": "-5200.00"}
    assert pending.positions() == {}


def test_a_final_value_may_be_paid_on_the_last_day_of_the_short_symbol(pending):
    last_day = pending.day
    pending.begin("2031-11-19", opened=False)
    assert ("A", "VX/X2026") in pending.positions()
    assert pending.set_final("VX/X6", "19").symbol == "VX/X6"
    assert pending.cash(last_day) == {"A": "5200.00", "B": "-5200.00"}
    assert pending.positions() == {}


def test_a_late_final_value_that_was_stored_under_the_short_symbol_still_counts(pending):
    pending.begin("2032-06-01")
    final = SettlementPrice(
        symbol="VX/X6",
        product="VX",
        final_settlement_date=records.WED,
        business_day=pending.day,
        price=parse_price("19"),
        method="final",
    )
    pending.core.fold(SettlementRecord(prices=[final]).SerializeToString())
    assert {symbol for _, symbol in pending.positions()} == {"VXM/X2026"}
