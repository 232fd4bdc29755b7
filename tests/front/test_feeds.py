"""A feed that breaks between the parts of one sequence number, against a real exchange."""

from contextlib import aclosing

import pytest

from lasalle.client.network import Network, NotServed
from lasalle.front.feeds import MarketDataFeed, ReportFeed
from lasalle.front.upstream import Upstream
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_runtime.errors import Unavailable
from tests.support.wire import ACME, drain, orders

METADATA = (("authorization", f"Bearer {ACME}"),)


class Breaking(Upstream):
    """Its first stream breaks just after a message that promises more."""

    broken = False

    async def replies(self, address, method, request, metadata):
        kind = api.Reports if method is ReportFeed.method else api.MarketData
        async with aclosing(super().replies(address, method, request, metadata)) as replies:
            async for reply in replies:
                yield reply
                if kind.FromString(reply).more and not self.broken:
                    self.broken = True
                    raise NotServed


@pytest.fixture
async def upstream(wire):
    """The way to an exchange in which ACME has more open orders than fit in a message."""
    await wire.trade(ACME, orders(1000), orders(100))
    network = Network(wire.stack.address, None, 0)
    await network.refresh(METADATA)
    upstream = Breaking(network)
    upstream.note_moves()
    yield upstream
    await network.close()


@pytest.mark.parametrize(
    ("feed", "request_message"),
    [
        (ReportFeed, api.StreamReportsRequest(after=[{"shard": 0, "sequence": 0}])),
        (
            MarketDataFeed,
            api.StreamMarketDataRequest(symbol="VX/X6", view=api.MARKET_VIEW_ORDERS, after=0),
        ),
    ],
)
async def test_no_part_is_lost_or_repeated(wire, upstream, feed, request_message):
    await wire.ok("CancelAll", ACME)
    await wire.trade(ACME, orders(1, quantity=77))
    direct = wire.open(feed.method.name, ACME, request_message)
    async with aclosing(feed(upstream, request_message, METADATA).messages()) as messages:
        quantities = []
        while quantities != [77]:
            (expected,) = (await drain(direct, 1)).replies
            assert await anext(messages) == expected.SerializeToString()
            changes = expected.order_events if feed is ReportFeed else expected.orders
            quantities = [change.quantity for change in changes]
    assert upstream.broken


async def test_a_snapshot_that_is_cut_short_ends_the_stream(upstream):
    request = api.StreamMarketDataRequest(symbol="VX/X6", view=api.MARKET_VIEW_ORDERS)
    async with aclosing(MarketDataFeed(upstream, request, METADATA).messages()) as messages:
        assert api.MarketData.FromString(await anext(messages)).more
        with pytest.raises(Unavailable, match="middle of the snapshot"):
            await anext(messages)
