"""A long message on a Trade stream through a front, against a real exchange."""

import asyncio
from contextlib import aclosing

import pytest

from lasalle.client.network import Network
from lasalle.front import trade
from lasalle.front.parcels import divide
from lasalle.front.upstream import Upstream
from lasalle_proto.v1 import matching_pb2 as api
from tests.support.fronts import command
from tests.support.wire import ACME

METADATA = (("authorization", f"Bearer {ACME}"),)


@pytest.fixture
async def upstream(wire):
    network = Network(wire.stack.address, None, 0)
    await network.refresh(METADATA)
    upstream = Upstream(network)
    upstream.note_moves()
    yield upstream
    await network.close()


async def test_other_work_goes_on_while_a_message_is_divided_even_a_move(
    wire, upstream, monkeypatch
):
    moved_to = [wire.stack.addresses["matching"]] * 4
    divided_for = []

    def move():
        upstream.network.shard_addresses = moved_to
        upstream.note_moves()

    def divide_and_move(network, writers, *message):
        divided_for.append(list(writers))
        asyncio.get_running_loop().call_soon(move)
        return divide(network, writers, *message)

    async def messages():
        commands = [command(f"{number}", "mass_cancel") for number in range(300)]
        yield api.Commands(commands=commands).SerializeToString()

    monkeypatch.setattr(trade, "divide", divide_and_move)
    relay = trade.TradeRelay(upstream, METADATA)
    await relay.admit()
    async with aclosing(relay.outcomes(messages())) as replies:
        outcomes = api.Outcomes.FromString(b"".join([one async for one in replies])).outcomes
    await relay.end()
    assert divided_for == [[wire.stack.address] * 4, moved_to]
    assert [one.request_id for one in outcomes] == [f"{number}" for number in range(300)]
