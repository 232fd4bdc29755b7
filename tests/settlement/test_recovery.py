"""Recovery gives the live state. `Market` also checks a restore and a fold after every step."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from lasalle_proto.v1.journal_pb2 import MatchingRecord, SettlementRecord
from lasalle_runtime.errors import Unavailable
from lasalle_settlement.core import SettlementCore
from tests.settlement.market import restored
from tests.settlement.records import MON, timetable

CLOCKS = ["07:00", "10:00", "14:59:00", "14:59:20", "14:59:45", "15:30"]
MULTIPLIERS = {"VX/Z6": 1000, "VX/F7": 1000, "VXM/Z6": 100, "MGTN/Z6": 100}


def play_random_days(market, seed, count):
    """Returns the days, and the trades that stand."""
    chance = random.Random(seed)
    days, standing = [], []
    for _ in range(count):
        days.append(market.day)
        today = []
        for clock in CLOCKS:
            if clock == "15:30":
                market.settle()
            market.at(clock)
            symbol = chance.choice(list(MULTIPLIERS))
            price = Decimal(chance.randrange(1700, 1900)) / 100
            market.quote(symbol, price, price + chance.choice([Decimal("0.01"), 1]))
            firms = chance.choices(["A", "A:client", "B", "C"], k=2)
            today.append(market.trade(symbol, chance.randint(1, 80), price, *firms))
            chosen = chance.randrange(len(today))
            if (roll := chance.random()) < 0.2:
                market.bust(today.pop(chosen))
            elif roll < 0.4:
                today[chosen] = market.adjust(today[chosen], price + 1)
        standing += today
        market.next_day()
    return days, standing


@pytest.mark.parametrize("seed", range(3))
def test_over_many_days_each_firm_earns_its_trades_marked_at_the_last_price(market, seed):
    days, trades = play_random_days(market, seed, 4)
    market.set_price("VX/Z6", "17.1234", days[-1])
    for symbol in MULTIPLIERS:
        market.set_price(symbol, "20.00")
    market.close()

    expected, paid = Counter(), Counter()
    for trade in trades:
        gain = (20 - Decimal(trade.price) / 10_000) * trade.quantity * MULTIPLIERS[trade.symbol]
        expected[trade.buyer.port[0]] += gain
        expected[trade.seller.port[0]] -= gain
    for day in (*days, market.day):
        paid.update({firm: Decimal(cash) for firm, cash in market.cash(day).items()})
    assert paid == expected
    assert sum(one.quantity for one in market.core.positions()) == 0


def test_recovery_may_observe_many_days_before_it_folds_their_records(market):
    play_random_days(market, 7, 4)
    recovered = SettlementCore()
    for position, (journal, record) in enumerate(market.inputs, 1):
        recovered.observe(journal, position, record)
    for position, record in enumerate(market.records, 1):
        recovered.fold(record.SerializeToString())
        recovered.journaled(position, record.SerializeToString())
    assert recovered.snapshot() == market.core.snapshot()
    assert recovered.decide() == []


def test_what_was_owed_at_a_crash_is_decided_before_any_new_input(market):
    market.at("14:59:30").trade("VX/Z6", 50, "18.20")
    crashed = restored(market.core)
    market.settle()
    crashed.observe(market.inputs[-1][0], len(market.inputs), market.inputs[-1][1])
    assert restored(crashed).decide() == [market.records[-1].SerializeToString()]


def test_a_recorded_price_is_folded_and_not_decided_again(market):
    market.at("14:59:30").trade("VX/Z6", 50, "18.20")
    recovered = restored(market.core)
    market.settle()
    recovered.observe(market.inputs[-1][0], len(market.inputs), market.inputs[-1][1])
    recorded = SettlementRecord.FromString(market.records[-1].SerializeToString())
    next(one for one in recorded.prices if one.symbol == "VX/Z6").price = 170000
    recovered.fold(recorded.SerializeToString())
    assert recovered.decide() == []
    assert recovered.latest_price("VX/Z6").price == 170000


def test_only_two_days_stay_in_memory(market):
    for _ in range(3):
        market.next_day()
    assert market.core.view(MON).reports == {}
    assert (MON, 0) in market.core.archive.places


def test_nothing_is_answered_until_every_shard_has_begun():
    core = SettlementCore()
    core.observe("matching-0", 1, MatchingRecord(began=timetable(MON)).SerializeToString())
    with pytest.raises(Unavailable):
        core.latest_price("VX/Z6")
