"""Every order type, mixed at random with clock moves and halts."""

import os

import pytest

from tests.matching.actors import Actors
from tests.matching.checkers import Ledger, Mirror, check_books, limit_use
from tests.support.floor import stored

SEEDS = range(int(os.environ.get("LASALLE_TEST_SEEDS", "2")))
STEPS = 700
# Each runs into a holiday or an expiry.
MARKETS = [
    ("2026-09-04 08:00", "VX", 200_000),
    ("2026-11-17 14:00", "VXM", 200_000),
    ("2026-11-25 09:00", "FBT", 800_000_000),
    ("2021-11-24 14:00", "IBHY", 1_500_000),
]


def played(actors, steps):
    """Takes the steps, and yields the records of each."""
    for _ in range(steps):
        known = len(actors.floor.records)
        actors.act()
        yield actors.floor.records[known:]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("market", MARKETS, ids=lambda market: market[1])
def test_invariants_hold_after_every_step(market, seed):
    actors = Actors(seed, *market)
    floor = actors.floor
    ledger, mirror, follower = Ledger(), Mirror(floor.state, actors.product), floor.folded()
    for record in floor.records:
        ledger.read(record)
    for records in played(actors, STEPS):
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


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("market", MARKETS, ids=lambda market: market[1])
def test_a_shard_recovered_again_and_again_writes_the_same_journal(market, seed):
    steady, shaken = Actors(seed, *market), Actors(seed, *market)
    for turn in range(12):
        assert list(played(shaken, 60)) == list(played(steady, 60))
        shaken.floor.core = shaken.floor.restored() if turn % 4 else shaken.floor.folded()
        assert limit_use(shaken.floor.state) == limit_use(steady.floor.state)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_snapshot_taken_while_trading_goes_on_holds_the_state_at_its_end(seed):
    actors = Actors(seed, *MARKETS[0])
    floor = actors.floor
    list(played(actors, 400))
    for _ in range(4):
        pieces = []
        for piece in floor.core.snapshot_slices():
            pieces.append(piece)
            list(played(actors, 100))
        restored = floor.new_core()
        restored.restore(b"".join([*pieces, floor.core.snapshot()]))
        assert stored(restored) == stored(floor.core)
