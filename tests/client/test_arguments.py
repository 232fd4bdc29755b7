"""Arguments as people give them."""

import asyncio
import inspect
import pydoc
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from importlib.metadata import version

import numpy
import pytest

import lasalle
from lasalle import Leg, NewOrder, Quote
from lasalle.client import blocking

# A value that would do for each argument that has no default.
REQUIRED = {
    **dict.fromkeys(["symbol", "product", "name", "firm", "token", "port", "contra_firm"], "X"),
    **dict.fromkeys(["quantity", "price", "market_price", "value", "speed"], 1),
    **dict.fromkeys(["order", "trade_id", "reference"], 1),
    **dict.fromkeys(["orders", "quotes", "legs"], ()),
    **dict.fromkeys(["exposed", "contra"], NewOrder("X", "buy", 1)),
    **dict.fromkeys(["time", "first"], "2026-10-28"),
    "duration": "1s",
    **dict.fromkeys(["seconds", "quiet"], 0),
    "service": "risk",
    "session": "X/boe-1",
    "condition": bool,
    "side": "buy",
    "prices": {},
    "limits": lasalle.Limits(),
    "settings": lasalle.PortSettings(),
    "person": lasalle.Person("P", ()),
}


async def test_every_argument_of_every_method_is_named_if_it_is_wrong(exchange):
    tried = 0
    for client in (exchange, exchange.desk, exchange.clock, exchange.calendar):
        for title, method in inspect.getmembers(client, inspect.ismethod):
            parameters = {} if title[0] == "_" else inspect.signature(method).parameters
            named = {name: one for name, one in parameters.items() if one.kind != one.VAR_KEYWORD}
            good = {
                name: REQUIRED[name] for name, each in named.items() if each.default is each.empty
            }
            good |= {"name": "risk"} if title == "crash" else {}
            for name in named:
                tried += 1
                with pytest.raises(ValueError, match=rf"^{name}: |is not a {name}\b"):
                    await method(**{**good, name: object()})
    assert tried > 100


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda to: to.buy("VX/X6", 1.5, 17), "quantity: '1.5' (float) is not a whole number"),
        (lambda to: to.buy("VX/X6", True, 17), "quantity: 'True' (bool)"),
        (lambda to: to.buy("VX/X6", numpy.float64(1.5), 17), "quantity: '1.5' (float64)"),
        (lambda to: to.buy("VX/X6", 1, numpy.float64(0.1) * 3), "has more than 4 decimals"),
        (lambda to: to.buy("VX/X6", 1, numpy.float64("nan")), "'nan' is not a price"),
        (lambda to: to.buy("VX/X6", 1, 17, client_order_id=0), "client_order_id: '0' (int)"),
        (lambda to: to.buy("VX/X6", 1, 17, until="friday"), "until: 'friday' is not a time"),
        (lambda to: to.buy("VX/X6", 1, 17, stop_price=17.5), "stop_price: A float is not exact"),
        (lambda to: to.cancel(numpy.float32(2**25)), "order: "),
        (lambda to: to.cancel(-1), "order: '-1' is out of range"),
        (lambda to: to.replace(10, None), "quantity: 'None'"),
        (lambda to: to.quote(Quote("VX/X6", "buy", 1, 17)), "is not a list"),
        (lambda to: to.quote([Quote("VX/X6", "bid", 1, 17)]), "quotes[0].side: 'bid' is not"),
        (lambda to: to.place_many([("VX/X6", "buy", "1")]), "orders[0].quantity: '1' is not"),
        (lambda to: to.cancel_all(lockout="no"), "lockout: 'no' is not True or False"),
        (lambda to: to.set_limits(lasalle.Limits(net_long="5")), "limits.net_long: '5'"),
        (lambda to: to.clock.advance_by(600), "'600' (int) is not a duration"),
        (lambda to: to.clock.advance_by("10 minutes"), "like 90s, 10m"),
        (lambda to: to.desk.create_firm("A", efids="AB"), "efids: 'AB' is not a list"),
        (lambda to: to.desk.load_prior_prices({"VX/X6": "n/a"}), "prices['VX/X6']: 'n/a'"),
        (lambda to: to.firm("A", role="boss"), "role: 'boss' is not known; use one of trader"),
        (lambda to: lasalle.connect_async(7400, "token"), "address: '7400' (int) is not text"),
        (lambda to: lasalle.connect_async(to.address, "t", timeout="soon"), "timeout: 'soon'"),
    ],
)
async def test_a_wrong_argument_is_explained_without_asking_the_exchange(call, error):
    connection = lasalle.connect_async("127.0.0.1:1", "token")._connection
    await connection.network.close()
    with pytest.raises(ValueError, match=re.escape(error)) as raised:
        await call(lasalle.AsyncExchange(connection, stream=True))
    assert isinstance(raised.value, TypeError)


async def test_numpy_numbers_go_wherever_a_number_does(exchange, firm, other):
    for kind in (numpy.int64, numpy.uint32, numpy.float64, numpy.float32):
        placed = await firm.buy("VX/X6", kind(5), kind(17))
        await firm.replace(kind(placed.order_id), kind(4), numpy.float64(17.05))
        order = await firm.order(kind(placed.order_id))
        assert (order.quantity, order.price) == (4, Decimal("17.05"))
        assert (await firm.book("VX/X6", kind(1))).bids == ((Decimal("17.05"), 4),)
        assert (await firm.cancel(kind(placed.order_id))).status == "canceled"
    legs = [Leg("VX/X6", numpy.int32(200), numpy.float32(18.05))]
    reference = await firm.report_off_book("buy", "OTHER", legs)
    (trade_id,) = await other.accept_off_book(numpy.int64(reference))
    assert await exchange.desk.bust(numpy.int64(trade_id), numpy.float64(30)) == [trade_id]


async def test_no_timeout_means_the_usual_one(firm):
    async with lasalle.connect_async(firm.address, firm.token, timeout=None) as port:
        assert (await port.buy("VX/X6", 1, 18)).status == "open"


@pytest.mark.parametrize(
    ("product", "reason"), [("VXM", "invalid_request"), ("VZ", "unknown_symbol")]
)
async def test_a_mass_cancels_product_must_be_its_symbols(firm, product, reason):
    await firm.buy("VX/X6", 1, 18)
    with pytest.raises(lasalle.Rejected, match=reason):
        await firm.cancel_all(product=product, symbol="VX/X6")
    assert await firm.cancel_all(product="vx", symbol="VX/X6") == 1


async def test_words_may_be_in_capitals(exchange):
    firm = await exchange.firm("ACME", role="TRADER")
    placed = await firm.place(NewOrder("VX/X6", "BUY", 1, 17, time_in_force="GTC"))
    order = await firm.order(placed)
    assert (order.side, order.time_in_force) == ("buy", "gtc")
    (quoted,) = await firm.quote([Quote("VX/X6", "Sell", 1, 19)])
    assert (await firm.order(quoted)).side == "sell"


async def test_durations_and_times_are_read_as_the_command_line_reads_them(exchange, firm):
    assert f"{(await exchange.clock.advance_by('1h10m')).time:%R}" == "11:10"
    await exchange.desk.halt("VX")
    assert f"{(await exchange.clock.advance_by(numpy.timedelta64(1, 'm'))).time:%R}" == "11:11"
    await exchange.desk.resume("VX", queuing_seconds="9m")
    for time, phase in (("11:19", "queuing"), ("11:20", "regular")):
        await exchange.clock.advance_to(f"2026-10-28 {time} CT")
        assert (await firm.book("VX/X6")).status.phase == phase
    midnight = datetime(2026, 10, 28, tzinfo=UTC)
    assert (await firm.statement(midnight)).business_day == date(2026, 10, 28)
    async with lasalle.connect_async(firm.address, firm.token, timeout="1m") as port:
        with pytest.raises(TimeoutError):
            await (await port.reports()).next(timedelta(milliseconds=1))


async def test_a_feed_opens_in_every_way_that_a_blocking_one_does(firm):
    async with firm.reports() as reports, firm.alert_feed():
        order = await firm.buy("VX/X6", 1, 17)
        assert (await reports.next(30)).order_events[0].order_id == order.order_id
    with pytest.raises(EOFError):
        await reports.next(30)
    async for message in firm.market_data(symbol="VX/X6"):
        assert message.snapshot
        break
    assert isinstance(await asyncio.create_task(firm.reports()), lasalle.AsyncFeed)


def test_help_shows_what_a_blocking_method_returns():
    for kind in (blocking.Exchange, blocking.Desk, blocking.Clock, blocking.Calendar):
        assert not re.search("Future|Opening|async |-> .*Async", pydoc.render_doc(kind))
    assert inspect.signature(lasalle.Trader.buy).return_annotation is lasalle.Outcome
    assert lasalle.Trader.reports.__annotations__["return"] == lasalle.Feed[lasalle.Reports]


def test_the_package_knows_its_version():
    assert lasalle.__version__ == version("lasalle")
