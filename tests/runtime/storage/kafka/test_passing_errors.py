"""An error that passes is retried where it arises."""

import asyncio
import time
from contextlib import AsyncExitStack

import pytest
from aiokafka.protocol.produce import ProduceRequest

from lasalle.stack.serving import serve_until
from lasalle_runtime.errors import LogError
from lasalle_runtime.names import JOURNALS, RISK
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.kafka import KafkaLog
from lasalle_runtime.storage.kafka.election import stand_for_election
from tests.support.cluster import KafkaCluster
from tests.support.counting import append, closed_after


async def test_a_record_whose_acknowledgement_is_lost_is_stored_once(open_log, monkeypatch):
    log = await open_log()
    assert await log.end(RISK) == 0  # So the new topic has its leader.
    send, sent = log.cluster.connections.send, []

    async def losing_every_other(address, request, **options):
        answer = await send(address, request, **options)
        if isinstance(request, ProduceRequest):
            sent.append(request)
            if len(sent) % 2:
                raise LogError("the acknowledgement was lost")
        return answer

    monkeypatch.setattr(log.cluster.connections, "send", losing_every_other)
    assert await append(log, RISK, b"a", b"b") == [0, 1]
    assert (len(sent), await log.end(RISK)) == (4, 2)


async def test_an_append_that_was_canceled_is_followed_by_none(open_log):
    appender = await (await open_log()).appender(RISK)
    appending = asyncio.create_task(appender.append([b"a"]))
    await asyncio.sleep(0)
    appending.cancel()
    with pytest.raises(LogError, match="given up"):
        await appender.append([b"b"])


async def test_a_busy_process_does_not_blame_kafka(open_log, monkeypatch):
    log = await open_log()
    appender = await log.appender(RISK)
    for name in ("cluster.SILENCE_SECONDS", "connections.REQUEST_SECONDS"):
        monkeypatch.setattr(f"lasalle_runtime.storage.kafka.{name}", 1.5)
    appending = asyncio.create_task(appender.append([b"a"]))
    await asyncio.sleep(0)
    time.sleep(1.6)  # noqa: ASYNC251
    assert await appending == [0]


async def test_many_questions_at_once_share_a_connection(open_log, monkeypatch):
    log = await open_log()
    await append(log, RISK, b"a")
    ask, asked = log.cluster.ask_leader, []
    monkeypatch.setattr(log.cluster, "ask_leader", lambda *what: asked.append(what) or ask(*what))
    assert await asyncio.gather(*(log.end(RISK) for _ in range(500))) == [1] * 500
    assert len(asked) == 1


async def test_a_writer_keeps_its_place_until_it_leaves(open_log, namespace):
    log, settings = await open_log(), Settings(namespace=namespace)
    async with AsyncExitStack() as first, AsyncExitStack() as second:
        writer = await first.enter_async_context(stand_for_election(log.cluster, settings, RISK))
        await writer.won()
        standby = await second.enter_async_context(stand_for_election(log.cluster, settings, RISK))
        changes = [asyncio.ensure_future(change) for change in (writer.lost(), standby.won())]
        assert not (await asyncio.wait(changes, timeout=0.1))[0]
        changes[0].cancel()
        await first.aclose()
        await changes[1]


@pytest.mark.slow
@pytest.mark.timeout(400)
async def test_no_call_fails_while_one_broker_of_three_is_frozen(own_server, caplog):
    cluster = own_server(KafkaCluster)
    async with AsyncExitStack() as stack:

        async def open_log(namespace):
            log = KafkaLog(Settings(kafka=cluster.address, namespace=namespace))
            await log.open()
            return await stack.enter_async_context(closed_after(log))

        def stand(journal):
            return stack.enter_async_context(stand_for_election(log.cluster, Settings(), journal))

        async def change_of_writer(journal):
            writer, standby = await stand(journal), await stand(journal)
            return [asyncio.ensure_future(writer.lost()), asyncio.ensure_future(standby.won())]

        log = await open_log("lasalle")
        # So many groups that each broker coordinates one.
        pairs = await asyncio.gather(*map(change_of_writer, JOURNALS))
        changes = [change for pair in pairs for change in pair]
        appenders = [await log.appender(journal) for journal in JOURNALS]
        await asyncio.gather(*(appender.append([b"before"]) for appender in appenders))
        reading = asyncio.gather(*(anext(log.read(journal, 1)) for journal in JOURNALS))

        cluster.leader_of("lasalle.risk").freeze()
        starting = asyncio.ensure_future(open_log("lasalle"))
        offsets = await asyncio.gather(*(appender.append([b"during"]) for appender in appenders))
        assert offsets == [[1]] * len(JOURNALS)
        assert await reading == [[(1, b"during")]] * len(JOURNALS)
        assert await append(await starting, RISK, b"after") == [2]

        new = await open_log("new")
        assert new.cluster.find("new.risk").replicas == 3
        assert await append(new, RISK, b"first") == [0]
        assert not any(change.done() for change in changes)
        assert not [record for record in caplog.records if "lasalle" in record.name]
        for change in changes:
            change.cancel()


async def test_a_service_that_waits_for_kafka_stops_when_told_to(monkeypatch):
    stop = asyncio.Event()
    callers = []

    def ignore(reader, writer):
        callers.append(writer)
        stop.set()

    async with await asyncio.start_server(ignore, "127.0.0.1", 0) as silent:
        address = f"127.0.0.1:{silent.sockets[0].getsockname()[1]}"
        monkeypatch.setenv("LASALLE_KAFKA", address)
        monkeypatch.setenv("LASALLE_REDIS", f"redis://{address}")
        monkeypatch.setattr("lasalle.stack.serving.log_as_json", lambda service, level: None)
        # Were the start not ended, it would raise that the broker does not answer.
        await serve_until(RISK, stop, pytest.fail)
        (caller,) = callers
        caller.close()
