"""A short run of the simulator, and proof that its checker notices a broken write path."""

import asyncio

import pytest

from lasalle_runtime.journal import jobs, node
from lasalle_runtime.journal.fence import Writer
from tests.chaos.faulty import APPEND_FAULTS
from tests.chaos.simulator import simulate


@pytest.mark.parametrize("seed", range(3))
def test_nothing_confirmed_is_lost_or_doubled(seed):
    result = simulate(seed)
    assert result.violations == []
    assert result.confirmed > 300
    assert len(set(result.faults) & set(APPEND_FAULTS)) >= 5


def test_a_seed_replays_its_run():
    assert simulate(100) == simulate(100)


def violations_within(seeds):
    return "\n".join(next(filter(None, (simulate(seed).violations for seed in seeds)), []))


def test_the_checker_fails_when_replies_are_sent_before_the_append(monkeypatch):
    result_of = jobs._result

    def answer_at_once(job, batch):
        result = result_of(job, batch)
        if isinstance(result, bytes) and not job.future.done():
            job.future.set_result(result)
        return result

    monkeypatch.setattr(jobs, "_result", answer_at_once)
    assert "confirmed orders lost" in violations_within(range(3))


def test_the_checker_fails_when_a_replaced_writer_confirms(monkeypatch):
    async def look_away(writer, end):
        await asyncio.sleep(0)

    monkeypatch.setattr(Writer, "_look_for_claim", look_away)
    assert "confirmed orders lost" in violations_within(range(3))


def test_the_checker_fails_when_a_service_stays_stuck_after_a_fault(monkeypatch):
    monkeypatch.setattr(node, "RETRY_SECONDS", (3600,))
    assert "for answers after the faults had ended" in violations_within(range(3))
