"""Folding and restoring, in the middle of random trading."""

from collections import defaultdict
from itertools import count

import pytest

from lasalle_matching.engine.journal import snapshot
from lasalle_proto.v1.matching_pb2 import Commands
from lasalle_proto.v1.snapshot_pb2 import MatchingState, StoredPort, StoredReplies
from tests.matching.engine.actors import MARKETS, SEEDS, Actors
from tests.matching.engine.checkers import limit_use
from tests.support import flow
from tests.support.floor import Floor, stored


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
        restored, _ = restored_from(floor, sliced(floor.core, lambda: list(actors.play(100))))
        assert stored(restored) == stored(floor.core)


def sliced(core, meanwhile=lambda: None):
    slices = []
    for piece in core.snapshot_slices():
        slices.append(piece)
        meanwhile()
    return [*slices, core.snapshot()]


def restored_from(floor, slices):
    """Returns a core, and the steps that it took to restore."""
    core = floor.new_core()
    return core, len(list(core.restore_slices(slices)))


def rest_orders(floor, port, orders):
    for start in range(0, orders, flow.BATCH):
        (message,) = flow.as_messages(flow.order_flow(start, 0, flow.BATCH), f"{start}-")
        floor.core.execute(port, message)
        floor.core.decide()


def test_no_slice_is_large_though_every_order_changes_at_once():
    floor = Floor(flow.START, {flow.SYMBOL: "20.00"})
    port = floor.port("A")
    rest_orders(floor, port, 3 * snapshot.LARGE_SLICE)
    cancels = [Commands(commands=[{"mass_cancel": {"request_id": "all"}}])]

    def cancel_all_once():
        if cancels:
            floor.core.execute(port, cancels.pop())
            floor.core.decide()

    slices = sliced(floor.core, cancel_all_once)
    assert floor.state.participants.firms["A"].open_count == 0
    parts = list(map(MatchingState.FromString, slices))
    assert max(len(part.orders) for part in parts) <= 2.5 * snapshot.LARGE_SLICE
    assert not (parts[-1].orders or parts[-1].replies)
    core, steps = restored_from(floor, slices)
    assert stored(core) == stored(floor.core)
    assert steps > len(parts) and slices == []


def test_a_snapshot_ends_though_replies_come_faster_than_a_slice_takes_them():
    floor = Floor(flow.START, {flow.SYMBOL: "20.00"})
    port, numbers = floor.port("A"), count()

    def be_refused():
        for _ in range(snapshot.SLICE + 100):
            cancel = {"request_id": str(next(numbers)), "order_id": 10}
            floor.core.execute(port, Commands(commands=[{"cancel": cancel}]))
        floor.core.decide()

    be_refused()
    core, _ = restored_from(floor, sliced(floor.core, be_refused))
    assert stored(core) == stored(floor.core)
    recent = core.state.participants.ports[port].recent_outcomes
    assert all(recent.find(str(number)) for number in range(next(numbers)))


def test_a_snapshot_in_format_1_has_its_outcomes_with_their_port():
    actors = Actors(0, *MARKETS[0])
    list(actors.play(300))
    floor = actors.floor
    earlier = stored(floor.core)
    lists = defaultdict(StoredReplies)
    for part in earlier.replies:
        lists[part.list].MergeFrom(part)
    assert lists
    earlier.ClearField("replies")
    for port in earlier.ports:
        recent, older = lists[port.list], lists[port.older_list]
        port.MergeFrom(
            StoredPort(
                outcomes=recent.outcomes,
                fingerprints=recent.fingerprints,
                older_outcomes=older.outcomes,
                older_fingerprints=older.fingerprints,
            )
        )
        port.list = port.older_list = 0
    core, _ = restored_from(floor, [earlier.SerializeToString()])
    assert stored(core) == stored(floor.core)
