"""On seeded flow over an expiry week, every way to a state gives the same one."""

import random
from collections import Counter
from datetime import datetime, timedelta

import pytest

from lasalle_proto.v1.journal_pb2 import MatchingRecord, RiskRecord
from lasalle_risk.core import RiskCore
from lasalle_rulebook.times import parse_time
from lasalle_runtime.names import SHARD_JOURNALS
from tests.support.risk import ROOTS, Market, trade

START = datetime.fromisoformat("2026-11-12 10:00")
EXPIRY = parse_time("2026-11-18 08:00")
SYMBOLS = ["VX/X6", "VXM/X6", "VX/Z6", "VXT/Z6", "MGTN/Z6", "IBHY/Z6", "FBT/Z6"]
ACCOUNTS = ["A", "A:fund", "B", "B:fund", "C"]


def play(market, seed, *, persons=True):
    """Yields after each step."""
    chance, moment = random.Random(seed), START
    for _ in range(120):
        step = chance.random()
        if step < 0.3:
            moment += timedelta(hours=chance.randint(1, 10))
            market.at(moment)
        elif step < 0.35:
            market.awaiting_prices(chance.choice(SYMBOLS), chance.random() < 0.5)
        elif step < 0.4:
            market.pending("VX/V6", resolved=chance.random() < 0.5)
        elif step < 0.45 and persons:
            accounts = chance.sample(ACCOUNTS, chance.randint(0, 3))
            market.set_person("FUND", *accounts, MGTN=chance.randint(1, 200_000))
        else:
            symbol = chance.choice(SYMBOLS if market.time < EXPIRY else SYMBOLS[2:])
            market.trade(*chance.sample(ACCOUNTS, 2), symbol, chance.randint(1, 90_000))
        yield


def restored(core):
    copy = RiskCore(ROOTS)
    copy.restore(core.snapshot())
    return copy


def folded(history):
    core = RiskCore(ROOTS)
    for position, (journal, record) in enumerate(history):
        if journal:
            core.observe(journal, position, record)
        else:
            core.fold(record)
    return core


@pytest.fixture(params=range(5))
def seed(request):
    return request.param


@pytest.fixture
def live(seed):
    market = Market(START)
    list(play(market, seed))
    kinds = Counter((alert.kind, alert.cleared) for alert in market.alerts)
    assert kinds["accountability", True] and kinds["position_limit", False]
    return market


def test_folding_gives_the_live_state_whichever_journal_is_read_first(live):
    for history in (live.history, sorted(live.history, key=lambda item: item[0] or "z")):
        core = folded(history)
        assert core.snapshot() == live.core.snapshot()
        assert core.decide() == []


@pytest.mark.parametrize("way", ["snapshot", "fold"])
def test_a_restart_after_any_step_changes_no_record(live, seed, way):
    market = Market(START)
    for step, _ in enumerate(play(market, seed)):
        if way == "snapshot":
            market.core = restored(market.core)
        elif step % 20 == 0:
            market.core = folded(market.history)
        assert market.core.decide() == []
    assert market.history == live.history
    assert market.core.snapshot() == live.core.snapshot()
    assert market.report() == live.report()
    assert market.core.participants.unlimited_firms == {"A"}


def test_a_shards_alerts_do_not_depend_on_the_order_in_which_shards_are_read(seed):
    market = Market(START)
    list(play(market, seed, persons=False))
    inputs = [item for item in market.history if item[0] in SHARD_JOURNALS]

    def alerts(order):
        core = RiskCore(ROOTS)
        found = {journal: [] for journal in SHARD_JOURNALS}
        for journal, record in order:
            core.observe(journal, 0, record)
            found[journal] += core.decide()
        return found

    interleaved = alerts(inputs)
    assert interleaved[SHARD_JOURNALS[0]]
    assert alerts(sorted(inputs, key=lambda item: item[0])) == interleaved
    assert alerts(sorted(inputs, key=lambda item: item[0], reverse=True)) == interleaved


def test_the_first_decision_after_recovery_makes_the_alerts_fit_the_state():
    market = Market(START)
    market.trade("A", "B", "VX/Z6", 50_001)
    market.pending("VX/V6", resolved=False)
    core = folded(market.history)
    unseen = MatchingRecord(time=market.time, trades=[trade("C", "A", "VX/Z6", 50_001)])
    core.observe(SHARD_JOURNALS[0], 0, unseen.SerializeToString())
    alerts = [alert for record in core.decide() for alert in RiskRecord.FromString(record).alerts]
    assert sorted((alert.person, alert.cleared) for alert in alerts) == [("A", True), ("C", False)]
