"""A fresh exchange with a process for each service, on Kafka and Redis, with one firm."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from unittest import mock

import lasalle
from benchmarks.load import Stream, trade_stream
from lasalle.stack import Stack, StackOptions, running
from lasalle_rulebook.times import parse_time
from tests.support import flow


@dataclass(frozen=True)
class Servers:
    kafka: str
    redis: str


@dataclass(frozen=True)
class Deployed:
    stack: Stack
    desk: lasalle.AsyncExchange
    trader: lasalle.AsyncTrader
    stream: Stream

    async def all_have_read(self) -> None:
        """Each of these answers only once its service has read the whole journal."""
        await self.desk.positions()
        await self.desk.alerts()
        await self.desk.clock.advance_to(await self.desk.clock.now())


@asynccontextmanager
async def deployed(
    servers: Servers, gateways: bool = False, /, **variables: str
) -> AsyncIterator[Deployed]:
    options = StackOptions(
        at=parse_time(flow.START), kafka=servers.kafka, redis=servers.redis, gateways=gateways
    )
    with mock.patch.dict(os.environ, variables):
        async with (
            running(options) as stack,
            lasalle.connect_async(stack.address, stack.desk_token) as desk,
        ):
            await desk.desk.load_prior_prices({flow.SYMBOL: "20.00"})
            trader = await desk.firm("A")
            async with trade_stream(stack.addresses["matching"], trader.token) as stream:
                yield Deployed(stack, desk, trader, stream)
