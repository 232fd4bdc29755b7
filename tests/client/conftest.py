import pytest

import lasalle
from lasalle.stack import StackOptions, running
from lasalle_rulebook.times import parse_time


@pytest.fixture
async def stack():
    async with running(StackOptions(at=parse_time("2026-10-28 10:00"))) as stack:
        yield stack


@pytest.fixture
async def exchange(stack):
    async with lasalle.connect_async(stack.address, stack.desk_token) as exchange:
        await exchange.desk.load_prior_prices({"VX/X6": "18.00", "FBT/X6": 81000})
        yield exchange


@pytest.fixture
async def firm(exchange):
    return await exchange.firm("ACME")


@pytest.fixture
async def other(exchange):
    return await exchange.firm("OTHER")
