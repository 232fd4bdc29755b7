"""Every order type, mixed at random with clock moves and halts."""

import pytest

from lasalle_matching.audit import Audit
from tests.matching.engine.actors import (
    MARKETS,
    NARROW_MARKETS,
    SEEDS,
    Actors,
    ActorsAtLimits,
    ActorsInSessions,
)
from tests.matching.engine.checkers import Ledger, Mirror, check_books, limit_use
from tests.support.floor import stored

STEPS = 700


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("market", MARKETS, ids=lambda market: market[1])
def test_invariants_hold_after_every_step(market, seed):
    actors = Actors(seed, *market)
    floor = actors.floor
    ledger, mirror, follower = Ledger(), Mirror(floor.state, actors.product), floor.folded()
    for record in floor.records:
        ledger.read(record)
    for records in actors.play(STEPS):
        for record in records:
            ledger.read(record)
            follower.fold(record)
        assert follower.decide() == []
        assert stored(follower) == stored(floor.core)
        assert limit_use(follower.state) == limit_use(floor.state)
        check_books(floor.state)
        mirror.read(records)
        mirror.check(floor.state)
    assert ledger.seen["ORDER_EVENT_KIND_FILLED"] > 20


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("market", NARROW_MARKETS, ids=lambda market: market[1])
def test_no_trade_passes_a_limit_and_nothing_rests_that_could_trade(market, seed):
    actors = ActorsAtLimits(seed, *market)
    floor = actors.floor
    ledger = Ledger()
    for record in floor.records:
        ledger.read(record)
    for step, records in enumerate(actors.play(STEPS)):
        for record in records:
            ledger.read(record)
        check_books(floor.state)
        if step % 100 == 99:
            recovered = floor.folded() if step == STEPS - 1 else floor.restored()
            assert stored(recovered) == stored(floor.core)
            assert limit_use(recovered.state) == limit_use(floor.state)
    assert ledger.seen["ORDER_EVENT_KIND_FILLED"] > 20


@pytest.mark.parametrize("seed", SEEDS)
def test_books_recovery_and_the_audit_agree_on_the_flow_of_sessions(seed):
    actors = ActorsInSessions(seed, *MARKETS[seed % len(MARKETS)])
    floor = actors.floor
    ledger, mirror, audit = Ledger(), Mirror(floor.state, actors.product), Audit(floor.number)
    for step, records in enumerate(actors.play(STEPS)):
        check_books(floor.state)
        mirror.read(records)
        mirror.check(floor.state)
        if step % 100 == 99:
            recovered = floor.folded() if step == STEPS - 1 else floor.restored()
            assert stored(recovered) == stored(floor.core)
            assert limit_use(recovered.state) == limit_use(floor.state)
    for record in floor.records:
        ledger.read(record)
        assert audit.check(record) is None
    assert ledger.seen["ORDER_EVENT_KIND_FILLED"] > 20


def test_the_random_flow_reaches_every_kind_of_event():
    ledger = Ledger()
    actors = Actors(1, *MARKETS[0])
    for _ in range(6000):
        actors.act()
    for record in actors.floor.records:
        ledger.read(record)
    wanted = {
        *(f"ORDER_EVENT_KIND_{kind}" for kind in ("REPLACED", "AMENDED", "TRIGGERED", "REPRICED")),
        *(f"TRADE_CONDITION_{kind}" for kind in ("OPENING", "SPREAD_LEG", "LEGGED", "BLOCK")),
        *(f"TRADE_ACTION_{action}" for action in ("BUSTED", "ADJUSTED", "RESTATED")),
        *("expired", "match_prevention", "execution_rate", "price_limit", "killed", "halted"),
    }
    assert wanted - set(ledger.seen) == set()
