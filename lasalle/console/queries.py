"""What the page can ask. Each answer is whole, so the page has no history to get wrong."""

from collections.abc import Awaitable
from datetime import date, time, timedelta
from itertools import pairwise
from typing import TypeVar

from lasalle.client.errors import Rejected
from lasalle.client.records.calendar import ProductDay
from lasalle.console.gateway import Visit
from lasalle.console.watch import Watch
from lasalle.console.wire import Word, checked
from lasalle_rulebook.symbols import root_of, spread_symbol
from lasalle_rulebook.times import chicago_time, parse_date

T = TypeVar("T")

DEPTH = 40
MAX_ROWS = 200
# The timeline's week has today in its middle.
DAYS_EACH_WAY = 3
# No two Business Days are farther apart.
LONGEST_CLOSURE_DAYS = 6


@checked
async def port(visit: Visit, /) -> object:
    return await visit.exchange.port()


@checked
async def clock(visit: Visit, /) -> object:
    return await visit.exchange.clock.read()


@checked
async def products(visit: Visit, /) -> object:
    """Those that are listed on this Business Day."""
    calendar = visit.exchange.calendar
    days = [await _if_any(calendar.product_day(root)) for root in await visit.roots()]
    return [{"root": day.product.root, "name": day.product.name} for day in days if day]


@checked
async def find(visit: Visit, /, symbol: Word) -> object:
    """The product and the proper spelling of a symbol."""
    found = (await visit.exchange.book(symbol, 1)).status.symbol
    return {"product": root_of(found, await visit.roots()), "symbol": found}


@checked
async def listing(visit: Visit, /, product: Word) -> object:
    """A product's rules, contracts and week."""
    calendar = visit.exchange.calendar
    day = await calendar.product_day(product)
    today = (await visit.exchange.clock.now()).date()
    dates = [today + timedelta(days) for days in range(-DAYS_EACH_WAY, DAYS_EACH_WAY + 2)]
    last = dates[-1] + timedelta(LONGEST_CLOSURE_DAYS)
    return {
        "product": day.product,
        "contracts": day.contracts,
        "spreads": _calendar_spreads(day),
        "settlement_time": day.settlement_time,
        "midnights": [chicago_time(each, time()) for each in dates],
        "periods": await calendar.hours(product, dates[0], last),
    }


@checked
async def market(visit: Visit, /, product: Word, symbol: Word) -> object:
    """The best prices of a product, with the depth and trades of one of its symbols."""
    watch = await visit.watch(product)
    return {
        "book": await _if_any(visit.exchange.book(symbol, DEPTH)),
        "quotes": [_quote(watch, each) for each in sorted({*watch.tops, *watch.phases})],
        "trades": [
            {
                "trade_id": trade.trade_id,
                "time": trade.time,
                "quantity": trade.quantity,
                "price": trade.price,
                "condition": trade.condition,
                "action": trade.action,
            }
            for trade in watch.trades.get(symbol, {}).values()
        ],
    }


@checked
async def settlements(visit: Visit, /, product: Word) -> object:
    """The latest price of each contract, with the day's volume and open interest."""
    exchange = visit.exchange
    summary = await _if_any(exchange.daily_summary())
    return [
        {
            "symbol": each.symbol,
            "volume": each.volume,
            "open_interest": each.open_interest,
            "settlement": each.settlement or await _if_any(exchange.settlement_price(each.symbol)),
        }
        for each in (summary.contracts if summary else ())
        if each.product == product
    ]


@checked
async def account(visit: Visit, /, firm: Word = "") -> object:
    """A firm's newest open orders, and its positions and cash."""
    orders = await visit.exchange.orders(firm=firm)
    return {
        "orders": sorted(orders, key=lambda order: -order.order_id)[:MAX_ROWS],
        "order_count": len(orders),
        "statement": await _if_any(visit.exchange.statement(firm=firm)),
    }


@checked
async def statement_before(visit: Visit, /, business_day: Word, firm: Word = "") -> object:
    day = parse_date(business_day).toordinal()
    for earlier in range(day - 1, day - 1 - LONGEST_CLOSURE_DAYS, -1):
        if found := await _if_any(visit.exchange.statement(date.fromordinal(earlier), firm=firm)):
            return found
    return None


@checked
async def oversight(visit: Visit, /) -> object:
    """The firms that the token may see, and their alerts."""
    return {
        "firms": [firm.name for firm in (await visit.exchange.firms()).firms],
        "alerts": (await visit.exchange.alerts())[:MAX_ROWS],
    }


async def _if_any(query: Awaitable[T]) -> T | None:
    """None if the exchange has no such thing now."""
    try:
        return await query
    except Rejected as refusal:
        if refusal.reason in ("unauthenticated", "forbidden"):
            raise
        return None


def _calendar_spreads(day: ProductDay) -> list[str]:
    """Those between neighbouring months. A weekly's symbol has its week before the slash."""
    if not day.product.spread_tick:
        return []
    months = [one.symbol for one in day.contracts if one.symbol.startswith(f"{day.product.root}/")]
    return [spread_symbol([(near, -1), (far, 1)]) for near, far in pairwise(months)]


def _quote(watch: Watch, symbol: str) -> object:
    top = watch.tops.get(symbol)
    trades = reversed(watch.trades.get(symbol, {}).values())
    return {
        "symbol": symbol,
        "phase": watch.phases.get(symbol),
        "bid": top.bid if top and top.bid_quantity else None,
        "ask": top.ask if top and top.ask_quantity else None,
        "last": next((trade.price for trade in trades if trade.action != "busted"), None),
    }


QUERIES = (
    port,
    clock,
    products,
    find,
    listing,
    market,
    settlements,
    account,
    statement_before,
    oversight,
)
