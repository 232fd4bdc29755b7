"""One product's best prices, phases and recent trades, kept current from its market data."""

import asyncio
from collections import defaultdict

from lasalle.client.errors import ExchangeError, Unavailable
from lasalle.client.feeds import read_snapshot
from lasalle.client.market import AsyncMarket
from lasalle.client.records import Phase
from lasalle.client.records.market import MarketData, Top, Trade

MAX_TRADES = 240
IDLE_SECONDS = 90


class Watch:
    """It ends by itself when its feed fails, or when nobody has read it for a while."""

    def __init__(self, market: AsyncMarket, product: str) -> None:
        self.tops: dict[str, Top] = {}
        self.phases: dict[str, Phase] = {}
        # By symbol and trade id, oldest first.
        self.trades: defaultdict[str, dict[int, Trade]] = defaultdict(dict)
        self._failure: ExchangeError = Unavailable("The market data has stopped.")
        self._has_snapshot = asyncio.get_running_loop().create_future()
        self._task = asyncio.create_task(self._run(market, product))
        self._idle = self._end_later()

    @property
    def ended(self) -> bool:
        return self._task.done()

    async def ready(self) -> None:
        self._idle.cancel()
        self._idle = self._end_later()
        await asyncio.wait([self._has_snapshot, self._task], return_when=asyncio.FIRST_COMPLETED)
        if not self._has_snapshot.done():
            raise self._failure

    async def close(self) -> None:
        self._idle.cancel()
        self._task.cancel()
        await asyncio.wait([self._task])

    def _end_later(self) -> asyncio.TimerHandle:
        return asyncio.get_running_loop().call_later(IDLE_SECONDS, self._task.cancel)

    async def _run(self, market: AsyncMarket, product: str) -> None:
        try:
            snapshot = await self._take_snapshot(market, product)
            self._has_snapshot.set_result(None)
            start = snapshot.earlier or snapshot.cursor
            async with await market.market_data(product=product, after=start) as feed:
                async for data in feed:
                    self._note_trades(data)
                    if data.cursor.sequence > snapshot.cursor.sequence:
                        self._note_market(data)
        except ExchangeError as error:
            self._failure = error
        finally:
            # A feed that was canceled while it was starting is still running.
            await market.close()

    async def _take_snapshot(self, market: AsyncMarket, product: str) -> MarketData:
        async with await market.market_data(product=product) as feed:
            parts = await read_snapshot(feed)
            for data in parts:
                self._note_market(data)
            return parts[-1]

    def _note_market(self, data: MarketData) -> None:
        self.tops.update((top.symbol, top) for top in data.tops)
        self.phases.update((status.symbol, status.phase) for status in data.statuses)

    def _note_trades(self, data: MarketData) -> None:
        for trade in data.trades:
            trades = self.trades[trade.symbol]
            if trade.action == "new" or trade.trade_id in trades:
                trades[trade.trade_id] = trade
            if len(trades) > MAX_TRADES:
                del trades[next(iter(trades))]
