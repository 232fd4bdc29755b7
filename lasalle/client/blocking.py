"""The blocking twin of each async class. The methods and their arguments are the same."""

import inspect
from asyncio import Future
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar, cast, get_args, get_origin

from lasalle.client.background import wait, wait_calling_back
from lasalle.client.callbacks import has_function, relayed
from lasalle.client.clock import AsyncCalendar, AsyncClock
from lasalle.client.desk import AsyncDesk
from lasalle.client.exchange import TIMEOUT_SECONDS, AsyncExchange, connect_async
from lasalle.client.feeds import AsyncFeed
from lasalle.client.forks import is_inherited
from lasalle.client.records import Seconds
from lasalle.client.trader import AsyncTrader
from lasalle_runtime.names import ServiceName

A = TypeVar("A")
P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")


class _Twin(Generic[A]):
    def __init__(self, twin: A) -> None:
        self._twin = twin


def blocking(
    method: Callable[Concatenate[Any, P], Awaitable[R]],
) -> Callable[Concatenate[Any, P], R]:
    return blocking_into(lambda result: result, method)


def blocking_into(
    wrap: Callable[[R], T], method: Callable[Concatenate[Any, P], Awaitable[R]]
) -> Callable[Concatenate[Any, P], T]:
    """For a method whose result needs a twin of its own."""

    @wraps(method)
    def call(self: _Twin[Any], /, *args: P.args, **kwargs: P.kwargs) -> T:
        if method.__name__ == "close" and is_inherited():
            return cast(T, None)  # What is open belongs to the parent.
        # Looking the method up by name respects a subclass that overrides it.
        bound = getattr(self._twin, method.__name__)
        if has_function(method, args, kwargs):
            return wrap(wait_calling_back(lambda relay: relayed(bound, relay, args, kwargs)))
        return wrap(wait(lambda: bound(*args, **kwargs)))

    # What `help` and `inspect` show is the result itself, not a future or an async class.
    signature = inspect.signature(method)
    result: Any = signature.return_annotation
    if isinstance(wrap, type):
        result = wrap[get_args(result)] if get_args(result) else wrap  # type: ignore[index]
    elif get_origin(result) is Future:
        (result,) = get_args(result)
    call.__annotations__ = {**call.__annotations__, "return": result}
    call.__dict__["__signature__"] = signature.replace(return_annotation=result)
    call.__qualname__ = method.__name__
    return call


class Feed(_Twin[AsyncFeed[T]]):
    """Iterate over it, or take one message with `next`."""

    close = blocking(AsyncFeed.close)

    def next(self, timeout: Seconds | None = None) -> T:
        """The next message. Raises TimeoutError after `timeout` seconds, and EOFError if closed."""
        return wait(lambda: self._twin.next(timeout))

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> T:
        try:
            return self.next()
        except EOFError:
            raise StopIteration from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Clock(_Twin[AsyncClock]):
    read = blocking(AsyncClock.read)
    now = blocking(AsyncClock.now)
    stream = blocking_into(Feed, AsyncClock.stream)
    advance_to = blocking(AsyncClock.advance_to)
    advance_by = blocking(AsyncClock.advance_by)
    advance_to_next_boundary = blocking(AsyncClock.advance_to_next_boundary)
    wait_for_quiet = blocking(AsyncClock.wait_for_quiet)
    set_speed = blocking(AsyncClock.set_speed)
    accept_host_clock = blocking(AsyncClock.accept_host_clock)


class Calendar(_Twin[AsyncCalendar]):
    hours = blocking(AsyncCalendar.hours)
    product_day = blocking(AsyncCalendar.product_day)
    contracts = blocking(AsyncCalendar.contracts)
    front_month = blocking(AsyncCalendar.front_month)
    moment = blocking(AsyncCalendar.moment)


class Desk(_Twin[AsyncDesk]):
    create_firm = blocking(AsyncDesk.create_firm)
    open_port = blocking(AsyncDesk.open_port)
    revoke_port = blocking(AsyncDesk.revoke_port)
    set_person = blocking(AsyncDesk.set_person)
    large_traders = blocking(AsyncDesk.large_traders)
    halt = blocking(AsyncDesk.halt)
    resume = blocking(AsyncDesk.resume)
    publish_index = blocking(AsyncDesk.publish_index)
    bust = blocking(AsyncDesk.bust)
    adjust = blocking(AsyncDesk.adjust)
    define_spread = blocking(AsyncDesk.define_spread)
    change_price_limits = blocking(AsyncDesk.change_price_limits)
    load_prior_prices = blocking(AsyncDesk.load_prior_prices)
    set_daily_price = blocking(AsyncDesk.set_daily_price)
    set_final_value = blocking(AsyncDesk.set_final_value)


class Trader(_Twin[AsyncTrader]):
    """One port. A refused command raises `Rejected`."""

    def __init__(self, twin: AsyncTrader) -> None:
        super().__init__(twin)
        self.address = twin.address
        self.token = twin.token
        self.clock = Clock(twin.clock)
        self.calendar = Calendar(twin.calendar)

    buy = blocking(AsyncTrader.buy)
    sell = blocking(AsyncTrader.sell)
    place = blocking(AsyncTrader.place)
    place_many = blocking(AsyncTrader.place_many)
    cancel = blocking(AsyncTrader.cancel)
    replace = blocking(AsyncTrader.replace)
    quote = blocking(AsyncTrader.quote)
    cancel_all = blocking(AsyncTrader.cancel_all)
    unlock = blocking(AsyncTrader.unlock)
    cross = blocking(AsyncTrader.cross)
    report_off_book = blocking(AsyncTrader.report_off_book)
    accept_off_book = blocking(AsyncTrader.accept_off_book)

    order = blocking(AsyncTrader.order)
    orders = blocking(AsyncTrader.orders)
    refusals = blocking(AsyncTrader.refusals)
    reports = blocking_into(Feed, AsyncTrader.reports)
    positions = blocking(AsyncTrader.positions)
    position = blocking(AsyncTrader.position)
    statement = blocking(AsyncTrader.statement)
    trades = blocking(AsyncTrader.trades)
    port = blocking(AsyncTrader.port)
    configure_port = blocking(AsyncTrader.configure_port)
    firms = blocking(AsyncTrader.firms)
    set_limits = blocking(AsyncTrader.set_limits)
    kill = blocking(AsyncTrader.kill)
    reset_kill = blocking(AsyncTrader.reset_kill)
    alerts = blocking(AsyncTrader.alerts)
    alert_feed = blocking_into(Feed, AsyncTrader.alert_feed)

    book = blocking(AsyncTrader.book)
    market_data = blocking_into(Feed, AsyncTrader.market_data)
    settlement_price = blocking(AsyncTrader.settlement_price)
    daily_summary = blocking(AsyncTrader.daily_summary)

    boe_session = blocking(AsyncTrader.boe_session)
    multicast = blocking(AsyncTrader.multicast)

    close = blocking(AsyncTrader.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Exchange(Trader):
    """Does whatever its token's role allows. `desk`, `firm` and faults need the Trade Desk's."""

    def __init__(self, twin: AsyncExchange) -> None:
        super().__init__(twin)
        self.desk = Desk(twin.desk)

    firm = blocking_into(Trader, AsyncExchange.firm)
    reset = blocking(AsyncExchange.reset)

    wait_until = blocking(AsyncExchange.wait_until)
    activity = blocking(AsyncExchange.activity)
    step_market = blocking(AsyncExchange.step_market)

    start_outage = blocking(AsyncExchange.start_outage)
    end_outage = blocking(AsyncExchange.end_outage)
    crash = blocking(AsyncExchange.crash)
    disconnect = blocking(AsyncExchange.disconnect)
    delay = blocking(AsyncExchange.delay)
    refuse_next = blocking(AsyncExchange.refuse_next)
    drop_session = blocking(AsyncExchange.drop_session)
    lose_packets = blocking(AsyncExchange.lose_packets)

    @contextmanager
    def outage(self, service: ServiceName) -> Iterator[None]:
        """Keeps a service down until a `with` block ends."""
        self.start_outage(service)
        try:
            yield
        finally:
            self.end_outage(service)


def connect(
    address: str,
    token: str,
    *,
    root_certificates: bytes | None = None,
    timeout: Seconds | None = TIMEOUT_SECONDS,
    stream: bool = True,
) -> Exchange:
    """Connects to the exchange at `address`. See `connect_async`."""
    connecting = connect_async(
        address, token, root_certificates=root_certificates, timeout=timeout, stream=stream
    )
    return Exchange(wait(lambda: connecting))
