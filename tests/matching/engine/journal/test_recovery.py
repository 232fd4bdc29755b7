"""Folding and restoring, in the middle of random trading."""

import pytest

from tests.matching.engine.actors import MARKETS, SEEDS, Actors
from tests.matching.engine.checkers import limit_use
from tests.support.floor import stored


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("market", MARKETS, ids=lambda market: market[1])
def test_a_shard_recovered_again_and_again_writes_the_same_journal(market, seed):
    steady, shaken = Actors(seed, *market), Actors(seed, *market)
    for turn in range(12):
        assert list(shaken.play(60)) == list(steady.play(60))
        shaken.floor.core = shaken.floor.restored() if turn % 4 else shaken.floor.folded()
        assert limit_use(shaken.floor.state) == limit_use(steady.floor.state)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_snapshot_taken_while_trading_goes_on_holds_the_state_at_its_end(seed):
    actors = Actors(seed, *MARKETS[0])
    floor = actors.floor
    list(actors.play(400))
    for _ in range(4):
        pieces = []
        for piece in floor.core.snapshot_slices():
            pieces.append(piece)
            list(actors.play(100))
        restored = floor.new_core()
        restored.restore(b"".join([*pieces, floor.core.snapshot()]))
        assert stored(restored) == stored(floor.core)
