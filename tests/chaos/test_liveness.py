"""The check that trading comes back can fail, and a plan holds the faults that it promises."""

import asyncio
import math
import random
from collections import Counter

import pytest

from tests.chaos import network, plan
from tests.chaos.liveness import Flow, Outage, Stuck, in_time, late, table

LANES = ["shard 0", "shard 1"]


def outage_of(*orders):
    """For a fault from second 100 to second 160, through which shard 0 trades."""
    flow = Flow()
    flow.note("shard 0", 101, 102)
    for sent, confirmed in orders:
        flow.note("shard 1", sent, confirmed)
    return flow.outage(LANES, began=100, ended=160)


def test_the_slowest_shard_gives_the_outage():
    assert outage_of((105, 112), (112, 113)) == 12


def test_one_silent_shard_means_that_orders_never_flowed():
    assert outage_of() == math.inf


def test_an_order_sent_before_the_fault_proves_nothing():
    assert outage_of((99, 101)) == math.inf


def test_an_order_confirmed_after_the_healing_proves_nothing():
    assert outage_of((101, 161)) == math.inf


def test_a_stall_after_the_first_confirmation_counts():
    assert outage_of((100, 101), (101, 141)) == 40


def test_a_fault_past_its_target_is_a_violation_and_is_marked():
    outages = [Outage("frozen", seconds, 30) for seconds in (10, 30, 30.1, math.inf)]
    assert late(outages) == [
        "frozen: orders flowed after 30.1 s, and the target is 30 s",
        "frozen: orders never flowed, and the target is 30 s",
    ]
    assert table(outages[:3])[1].split() == ["frozen", "3", "30.0", "30.1", "30", "MISSED"]


async def test_what_never_happens_is_named_as_stuck():
    with pytest.raises(Stuck, match="for the clock to move"):
        await in_time("the clock to move", asyncio.Event().wait(), 0.01)


@pytest.mark.parametrize("count", [len(plan.SHARES), 300])
def test_a_plan_has_every_kind_and_harms_no_victim_twice_at_once(count):
    rounds = plan.plan(random.Random(0), count, plan.SHARES)
    dealt = Counter(kind for one in rounds for kind in [one.stopping, *one.passing] if kind)
    assert dealt == (plan.SHARES if count == 300 else dict.fromkeys(plan.SHARES, 1))
    assert all(len({kind.victim for kind in one.passing}) == len(one.passing) for one in rounds)


def test_no_network_is_made_outside_the_runs_own_namespaces(monkeypatch):
    monkeypatch.setattr(network, "_run", lambda *command, **_: pytest.fail(f"it ran {command}"))
    with pytest.raises(RuntimeError, match="only in the namespaces"):
        network.Network()
