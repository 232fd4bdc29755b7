"""What `lasalle up` does once the services are running."""

from collections.abc import Iterable, Mapping
from contextlib import AsyncExitStack, suppress
from decimal import Decimal

from lasalle.cli.clock import spell_clock
from lasalle.cli.desk import warn_skipped
from lasalle.cli.options import ADDRESS, SANDBOX_FIRMS, SANDBOX_TOKENS
from lasalle.cli.output import say, warn
from lasalle.client.errors import Rejected
from lasalle.client.exchange import AsyncExchange, connect_async
from lasalle.market import Market, MarketPlan
from lasalle.stack import Stack, StackOptions, running
from lasalle_rulebook import Rulebook
from lasalle_runtime.event_loop import race

SANDBOX_PORT = "sandbox"
EXAMPLE_PRODUCT = "VX"
EXAMPLE_PRICE = Decimal("18.00")


async def keep_open(
    options: StackOptions, prices: Mapping[str, Decimal], plan: MarketPlan | None, *, console: bool
) -> None:
    async with running(options) as stack, AsyncExitStack() as exits:
        addresses = stack.addresses
        if console:
            addresses["console"] = await _serve_console(stack, options, exits)
        exchange = await exits.enter_async_context(
            connect_async(
                stack.address, stack.desk_token, root_certificates=stack.root_certificates
            )
        )
        lines = [f"LaSalle is up: {spell_clock(await exchange.clock.read())}."]
        lines += [f"  {name:<12}{address}" for name, address in addresses.items()]
        if prices:
            lines += await _load_prices(exchange, options, prices)
        market = await Market.open(exchange, plan, options.seed) if plan else None
        if market:
            lines.append(f"The market trades {', '.join(market.symbols)}.")
        if options.desk_token is None:
            await _make_firms(exchange)
            lines += await _suggestions(exchange)
        # All at once, so that whoever waits for the first line finds the exchange ready.
        say("\n".join([*lines, "Ctrl-C stops it."]))
        await (race(stack.wait(), market.run(while_still=True)) if market else stack.wait())


async def _serve_console(stack: Stack, options: StackOptions, exits: AsyncExitStack) -> str:
    from lasalle.console import serving

    return await exits.enter_async_context(
        serving(
            stack.address,
            host=options.host,
            port=options.port and options.port + len(stack.addresses),
            sandbox_tokens=SANDBOX_TOKENS if options.desk_token is None else {},
            root_certificates=stack.root_certificates,
        )
    )


async def _load_prices(
    exchange: AsyncExchange, options: StackOptions, prices: Mapping[str, Decimal]
) -> list[str]:
    if cause := await _why_not_load(exchange, options, prices):
        warn(f"The settlement prices were not loaded: {cause}. See `lasalle desk load-prices`.")
        return []
    loaded = await exchange.desk.load_prior_prices(prices)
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


async def _suggestions(exchange: AsyncExchange) -> list[str]:
    symbol, price = await _example(exchange)
    tokens = ", ".join(f"{token} (firm {firm})" for firm, token in SANDBOX_FIRMS.items())
    commands = [
        *([f"export LASALLE_ADDRESS={exchange.address}"] if exchange.address != ADDRESS else []),
        f"lasalle order buy {symbol} 5 {price}",
        f"lasalle order sell {symbol} 2 {price} --token {SANDBOX_FIRMS['OTHER']}",
        f"lasalle book {symbol}",
        f"lasalle clock {'show' if (await exchange.clock.read()).mode == 'real' else 'next'}",
    ]
    heading = f"Tokens: {exchange.token} (Trade Desk), {tokens}.\nTry, in another terminal:"
    return [heading, *(f"  {command}" for command in commands)]


async def _example(exchange: AsyncExchange) -> tuple[str, Decimal]:
    """The front month, and a price on its tick near its last settlement."""
    day, now = await exchange.calendar.product_day(EXAMPLE_PRODUCT), await exchange.clock.now()
    symbol = next(
        contract.symbol
        for contract in day.contracts
        if contract.symbol.startswith(f"{EXAMPLE_PRODUCT}/") and contract.trading_ends > now
    )
    try:
        price = (await exchange.settlement_price(symbol)).price
    except Rejected:
        price = EXAMPLE_PRICE
    return symbol, price // day.product.tick * day.product.tick
