"""Drives a Trade stream. The exchange and the echo get the same treatment."""

import asyncio
import sys
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TypeAlias

import grpc

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.matching_pb2_grpc import MatchingServiceStub

Stream: TypeAlias = "grpc.aio.StreamStreamCall[api.Commands, api.Outcomes]"

IN_FLIGHT = 32


@asynccontextmanager
async def trade_stream(address: str, token: str) -> AsyncIterator[Stream]:
    async with grpc.aio.insecure_channel(address) as channel:
        yield MatchingServiceStub(channel).Trade(metadata=(("authorization", f"Bearer {token}"),))


@asynccontextmanager
async def echo_stream() -> AsyncIterator[Stream]:
    pipe = asyncio.subprocess.PIPE
    command = (sys.executable, "-m", "benchmarks.echo")
    server = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe)
    assert server.stdin and server.stdout
    try:
        async with trade_stream(f"127.0.0.1:{int(await server.stdout.readline())}", "") as stream:
            yield stream
    finally:
        server.stdin.close()
        await server.wait()


async def confirm(stream: Stream) -> int:
    """Reads one reply and each outcome in it, and says how many it had."""
    reply = await stream.read()
    assert isinstance(reply, api.Outcomes)
    for outcome in reply.outcomes:
        if outcome.HasField("rejection"):
            raise SystemExit(f"A command was refused: {outcome.rejection.message}")
    return len(reply.outcomes)


async def confirmations(stream: Stream, messages: list[api.Commands]) -> AsyncIterator[int]:
    """The number of each message, once it is answered. One reply may answer several."""
    unclaimed = 0
    for number, message in enumerate(messages):
        while unclaimed < len(message.commands):
            unclaimed += await confirm(stream)
        unclaimed -= len(message.commands)
        yield number


async def flood(stream: Stream, messages: list[api.Commands]) -> None:
    """Sends them as fast as they are answered."""
    room = asyncio.Semaphore(IN_FLIGHT)

    async def send() -> None:
        for message in messages:
            await room.acquire()
            await stream.write(message)

    async def receive() -> None:
        async for _ in confirmations(stream, messages):
            room.release()

    await asyncio.gather(send(), receive())


async def round_trip(stream: Stream, message: api.Commands) -> float:
    started = time.perf_counter()
    await stream.write(message)
    await confirm(stream)
    return time.perf_counter() - started


async def paced(stream: Stream, messages: list[api.Commands], interval: float) -> list[float]:
    """Each message's latency from when it was due, so that a stall counts against all it delays."""
    start = time.perf_counter()

    async def send() -> None:
        for number, message in enumerate(messages):
            # The loop's timers have a grain of a millisecond, and must not send it early.
            while (early := start + number * interval - time.perf_counter()) > 0:  # noqa: ASYNC110
                await asyncio.sleep(max(early, 0.001))
            await stream.write(message)

    async def receive() -> list[float]:
        answered = confirmations(stream, messages)
        return [time.perf_counter() - start - number * interval async for number in answered]

    return (await asyncio.gather(send(), receive()))[1]
