"""What anyone with a token may see: the clock, books, market data and settlement prices."""

from datetime import date

from lasalle.client.arguments import checks_arguments
from lasalle.client.clock import AsyncCalendar, AsyncClock
from lasalle.client.codec import decode, enum_number, optional_date
from lasalle.client.connection import Connection
from lasalle.client.feeds import MarketDataSource
from lasalle.client.opening import Feeds, Opening
from lasalle.client.records.market import Book, Cursor, MarketData, MarketView
from lasalle.client.records.settlement import DailySummary, SettlementPrice
from lasalle_proto.v1 import matching_pb2, settlement_pb2


@checks_arguments
class AsyncMarket:
    def __init__(self, connection: Connection) -> None:
        self.address = connection.network.address
        self.token = connection.token
        self._feeds = Feeds(connection)
        self.clock = AsyncClock(connection, self._feeds)
        self.calendar = AsyncCalendar(connection)
        self._connection = connection
        self._network = connection.network

    async def book(self, symbol: str, depth: int = 10) -> Book:
        request = matching_pb2.GetBookRequest(symbol=symbol, depth=depth)
        shard = self._network.shard_of(symbol) or 0
        reply = await self._connection.call(lambda to: to.matching(shard).GetBook, request)
        return decode(Book, reply)

    def market_data(
        self,
        *,
        product: str = "",
        symbol: str = "",
        view: MarketView = "top",
        after: Cursor | None = None,
    ) -> Opening[MarketData]:
        """A product with its spreads, or one symbol. Without `after`, a snapshot comes first."""
        request = matching_pb2.StreamMarketDataRequest(
            product=product,
            symbol=symbol,
            view=enum_number(matching_pb2.MarketView.DESCRIPTOR, view),
            after=None if after is None else after.sequence,
        )
        shard = self._network.shard_of(product or symbol) or 0
        return self._feeds.follow(MarketDataSource(request, shard))

    async def settlement_price(
        self, symbol: str, business_day: date | str | None = None
    ) -> SettlementPrice:
        """A contract's latest price, or that of one Business Day."""
        day = optional_date(business_day)
        request = settlement_pb2.GetPriceRequest(symbol=symbol, business_day=day)
        reply = await self._connection.call(lambda to: to.settlement().GetPrice, request)
        return decode(SettlementPrice, reply)

    async def daily_summary(self, business_day: date | str | None = None) -> DailySummary:
        """Every contract's price, range, volume and open interest."""
        request = settlement_pb2.GetDailySummaryRequest(business_day=optional_date(business_day))
        reply = await self._connection.call(lambda to: to.settlement().GetDailySummary, request)
        return decode(DailySummary, reply)

    async def close(self) -> None:
        await self._feeds.close()
