"""An exchange in this process with a market, and ways to look at what the market did."""

from contextlib import aclosing, asynccontextmanager

from lasalle.market import Market, MarketPlan, read_price_path
from lasalle.testing.events import read_events
from lasalle_runtime.names import SHARD_JOURNALS
from tests.support.exchanges import exchange_at


@asynccontextmanager
async def market_at(time, symbols=(), *, path=(), settlements=None, may_prevent=False):
    """Gives the Trade Desk and a market of four months, and checks that nothing is refused."""
    async with exchange_at(time) as (stack, exchange):
        if settlements:
            await exchange.desk.load_prior_prices(settlements)
        plan = MarketPlan(symbols, read_price_path(path), months=4)
        yield exchange, await Market.open(exchange, plan)
        faults = ("REFUSED",) if may_prevent else ("REFUSED", "match_prevention")
        events = await all_events(stack.backend.log)
        assert [event for event in events if any(fault in event.text for fault in faults)] == []


async def all_events(log):
    found = []
    for journal in SHARD_JOURNALS:
        async with aclosing(read_events(log, journal)) as events:
            found += [event async for event in events]
    return found


async def best(exchange, symbol):
    """The best bid and offer."""
    book = await exchange.book(symbol, depth=1)
    return book.bids[0].price, book.asks[0].price


async def bids(exchange, *symbols):
    return [(await best(exchange, symbol))[0] for symbol in symbols]


async def default_market_events():
    """The events of four steps with one seed, as text that another process can print."""
    async with exchange_at("2026-09-01 09:00") as (stack, exchange):
        await (await Market.open(exchange, MarketPlan(), seed=7)).step(4)
        return str(await all_events(stack.backend.log))
