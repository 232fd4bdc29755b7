"""What `lasalle up` does once the services are running."""

import json
import os
import time
from collections.abc import Iterable, Mapping
from contextlib import AsyncExitStack, aclosing, suppress
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from lasalle.cli.clock import spell_clock
from lasalle.cli.desk import warn_skipped
from lasalle.cli.options import ADDRESS, SANDBOX_FIRMS, SANDBOX_TOKENS
from lasalle.cli.output import say, warn
from lasalle.client.errors import Rejected
from lasalle.client.exchange import AsyncExchange
from lasalle.client.prior_prices import load_settlements
from lasalle.client.records import TRADING, Price
from lasalle.client.records.calendar import ClockReading
from lasalle.stack import Stack, StackOptions, running
from lasalle.stack.plan import Plan
from lasalle.stack.sandbox import Sandbox
from lasalle_rulebook import Rulebook
from lasalle_rulebook.holidays import WEEK
from lasalle_rulebook.model import LAST_DAY
from lasalle_rulebook.times import SECOND, from_ns, to_ns
from lasalle_runtime.addresses import join_address, reachable
from lasalle_runtime.names import SERVICES
from lasalle_runtime.settings import Settings

SANDBOX_PORT = "sandbox"
EXAMPLE_PRODUCT = "VX"
EXAMPLE_PRICE = Decimal("18.00")


async def keep_open(plan: Plan, *, console: bool, as_json: bool, lively: bool) -> None:
    began, options = time.monotonic(), plan.stack
    async with running(options) as stack, AsyncExitStack() as exits:
        addresses = stack.addresses
        if console:
            addresses["console"] = await _serve_console(stack, options, exits)
        exchange = await exits.enter_async_context(stack.connect())
        if options.gateways:
            addresses["boe"] = _boe_address(stack.settings)
        clock = await exchange.clock.read()
        ignored = _ignored(options, clock, time.monotonic() - began)
        lines = [f"LaSalle is up: {spell_clock(clock)}.", *ignored]
        lines += [f"  {name:<12}{address}" for name, address in addresses.items()]
        # A stored exchange may have prices already, so these are not simply loaded.
        if plan.settlements:
            lines += await _load_prices(exchange, options, plan.settlements)
        sandbox = await exits.enter_async_context(aclosing(Sandbox(stack, plan, lively=lively)))
        await sandbox.set_up(replace(plan, settlements={}))
        symbols = sandbox.market.symbols if sandbox.market else []
        if sandbox.market:
            lines.append(f"The market trades {', '.join(symbols)}.")
        if stack.settings.sandbox:
            sandbox.furnish = _make_firms
            await _make_firms(exchange)
        if as_json:
            for line in ignored:
                warn(line)
            say(json.dumps(_ready(stack, addresses, clock, symbols)))
        else:
            lines += await _suggestions(exchange, options) if stack.settings.sandbox else []
            # All at once, so that whoever waits for the first line finds the exchange ready.
            say("\n".join([*lines, "Ctrl-C stops it."]))
        await sandbox.wait()


def _ready(
    stack: Stack, addresses: dict[str, str], clock: ClockReading, symbols: list[str]
) -> dict[str, object]:
    """Returns what a script needs of a new exchange. A secret is never printed, as logs keep it."""
    is_sandbox = stack.settings.sandbox
    return {
        "address": stack.address,
        "addresses": stack.addresses,
        "console": addresses.get("console"),
        "boe": addresses.get("boe"),
        "desk_token": stack.desk_token if is_sandbox else None,
        "tokens": SANDBOX_FIRMS if is_sandbox else {},
        "time": clock.time.isoformat(),
        "symbols": symbols,
        "allow_faults": stack.settings.allows_faults,
        "pid": os.getpid(),
    }


def _ignored(options: StackOptions, clock: ClockReading, seconds_up: float) -> list[str]:
    """Returns a notice of the flags that a stored clock has overridden, if there are any."""
    flags = []
    if options.at is not None:
        ahead = to_ns(clock.time) - options.at // 1000 * 1000
        if clock.mode == "real" or not 0 <= ahead <= clock.speed * seconds_up * SECOND:
            flags.append("--at")
    if options.speed is not None and clock.mode == "real":
        flags.append("--speed")
    if not flags:
        return []
    store = "--namespace" if options.kafka else "--data folder"
    advice = f"To start afresh, give a new {store}."
    if clock.mode != "real" and options.at is not None and options.at > to_ns(clock.time):
        advice += f" To move on, run `lasalle clock to {_typed(from_ns(options.at))}`."
    return [f"Ignored {' and '.join(flags)}: this exchange goes on from its stored clock.", advice]


def _typed(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00")


async def _serve_console(stack: Stack, options: StackOptions, exits: AsyncExitStack) -> str:
    from lasalle.console import serving

    return await exits.enter_async_context(
        serving(
            stack.address,
            host=options.host,
            port=options.port and options.port + len(SERVICES),
            sandbox_tokens=SANDBOX_TOKENS if options.desk_token is None else {},
            root_certificates=stack.root_certificates,
        )
    )


def _boe_address(settings: Settings) -> str:
    host = settings.gateway_host or reachable(settings.host)
    return join_address(host, settings.gateway_ports[0])


async def _load_prices(
    exchange: AsyncExchange, options: StackOptions, prices: Mapping[str, Price]
) -> list[str]:
    if cause := await _why_not_load(exchange, options, prices):
        warn(f"The settlement prices were not loaded: {cause}. See `lasalle desk load-prices`.")
        return []
    loaded = await load_settlements(exchange, prices)
    warn_skipped(loaded.skipped)
    return [f"Loaded {len(loaded.prices)} settlement prices."]


async def _why_not_load(
    exchange: AsyncExchange, options: StackOptions, symbols: Iterable[str]
) -> str:
    """On a restart, the file may be older than the prices that the exchange has made since."""
    if options.at is None:
        for symbol in symbols:
            with suppress(Rejected):
                await exchange.settlement_price(symbol)
                return "the exchange has prices already"
        return ""
    today = (await exchange.clock.read()).business_day
    meant = Rulebook(options.notices).business_day_of(options.at)
    return "" if today == meant else f"--at is in {meant}, but the stored clock is in {today}"


async def _make_firms(exchange: AsyncExchange) -> None:
    known = await exchange.firms()
    for firm, token in SANDBOX_FIRMS.items():
        if all(each.name != firm for each in known.firms):
            await exchange.desk.create_firm(firm, unlimited=True)
        if all(each.id != f"{firm}/{SANDBOX_PORT}" for each in known.ports):
            await exchange.desk.open_port(firm, SANDBOX_PORT, token)


async def _suggestions(exchange: AsyncExchange, options: StackOptions) -> list[str]:
    tokens = ", ".join(f"{token} (firm {firm})" for firm, token in SANDBOX_FIRMS.items())
    lines = [f"Tokens: {exchange.token} (Trade Desk), {tokens}."]
    clock = await exchange.clock.read()
    opens = await _next_trading(exchange, clock)
    symbol, price = await _example(exchange, opens)
    commands = [f"export LASALLE_ADDRESS={exchange.address}"] if exchange.address != ADDRESS else []
    orders = [
        f"lasalle order buy {symbol} 5 {price}",
        f"lasalle order sell {symbol} 2 {price} --token {SANDBOX_FIRMS['OTHER']}",
    ]
    if opens == clock.time:
        commands += orders
    elif clock.mode != "real":
        commands += [f"lasalle clock to {_typed(opens)}", *orders]
    else:
        lines.append(
            f"{EXAMPLE_PRODUCT} opens at {_typed(opens)} CT. `up --at` starts at any time."
        )
    commands.append(f"lasalle book {symbol}")
    if options.gateways:
        commands += ["lasalle desk open-session DEMO", "lasalle feed pitch"]
    commands.append(f"lasalle clock {'show' if clock.mode == 'real' else 'next'}")
    return [*lines, "Try, in another terminal:", *(f"  {command}" for command in commands)]


async def _next_trading(exchange: AsyncExchange, clock: ClockReading) -> datetime:
    """Returns the first moment from now on that is in the example's trading hours."""
    day = clock.business_day
    periods = await exchange.calendar.hours(EXAMPLE_PRODUCT, day, min(day + WEEK, LAST_DAY))
    trading = (one for one in periods if one.phase in TRADING)
    return next((max(one.start, clock.time) for one in trading if one.end > clock.time), clock.time)


async def _example(exchange: AsyncExchange, at: datetime) -> tuple[str, Decimal]:
    """The front month, and a price on its tick: the best bid, or near its last settlement."""
    day = await exchange.calendar.product_day(EXAMPLE_PRODUCT)
    symbol = (await exchange.calendar.front_month(EXAMPLE_PRODUCT, at)).symbol
    price = EXAMPLE_PRICE
    with suppress(Rejected):
        price = (await exchange.settlement_price(symbol)).price
    if bids := (await exchange.book(symbol, depth=1)).bids:
        price = bids[0].price
    return symbol, price // day.product.tick * day.product.tick
