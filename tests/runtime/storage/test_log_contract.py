"""What every log must do."""

import asyncio
from contextlib import aclosing

from lasalle_runtime.names import JOURNALS, RISK, SESSION
from tests.support.counting import append


async def stored(log, journal, offset=0):
    found, end = [], await log.end(journal)
    async with aclosing(log.read(journal, offset)) as batches:
        while offset + len(found) < end:
            found += await anext(batches)
    return found


async def test_offsets_count_from_zero_in_the_order_appended(log):
    assert [await log.end(journal) for journal in JOURNALS] == [0] * len(JOURNALS)
    assert await append(log, RISK, b"a", b"", b"c") == [0, 1, 2]
    assert await append(log, RISK, b"d") == [3]
    assert await log.end(RISK) == 4
    assert await stored(log, RISK) == [(0, b"a"), (1, b""), (2, b"c"), (3, b"d")]
    assert await stored(log, RISK, 2) == [(2, b"c"), (3, b"d")]


async def test_a_reader_at_the_end_waits_for_the_next_value(log):
    await append(log, RISK, b"a")
    async with aclosing(log.read(RISK, 1)) as batches:
        waiting = asyncio.ensure_future(anext(batches))
        await append(log, SESSION, b"elsewhere")
        assert not waiting.done()
        await append(log, RISK, b"b")
        assert await waiting == [(1, b"b")]


async def test_two_appenders_never_get_the_same_offset(log):
    sent = [[f"{writer}{number}".encode() for number in range(20)] for writer in "ab"]
    offsets = await asyncio.gather(*(append(log, RISK, *values) for values in sent))
    assert all(own == sorted(own) for own in offsets)
    told = sorted(zip(offsets[0] + offsets[1], sent[0] + sent[1], strict=True))
    assert await stored(log, RISK) == told


async def test_journals_and_exchanges_are_kept_apart(log, open_backend):
    other = (await open_backend()).log
    await append(log, RISK, b"risk")
    await append(log, SESSION, b"session")
    await append(other, RISK, b"other")
    assert await stored(other, RISK) == [(0, b"other")]
    await other.destroy()
    assert await stored(log, RISK) == [(0, b"risk")]
    assert await stored(log, SESSION) == [(0, b"session")]
