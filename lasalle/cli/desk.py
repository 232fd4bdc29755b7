"""The Trade Desk's actions on the market."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lasalle.cli.options import (
    ADDRESS,
    DESK_TOKEN,
    NEGATIVE_NUMBERS,
    Address,
    Json,
    Product,
    Symbol,
    Token,
    connect,
    seconds,
    whole_argument,
)
from lasalle.cli.output import group, say, say_json, warn

if TYPE_CHECKING:
    from lasalle.client.records.settlement import SettlementPrice

app = group("Act as the Trade Desk: halts, prices, corrections, firms and limits.")

MarketPrice = Annotated[str, typer.Option(metavar="PRICE", help="The true market price.")]
Limit = Annotated[str | None, typer.Option(metavar="PRICE", help="By default unchanged.")]
TradeId = Annotated[int, whole_argument("As `lasalle order show` gives it.")]
NewPrice = Annotated[str, typer.Argument(help="Such as 18.05.")]


@app.command()
def halt(
    product: Product,
    note: Annotated[str, typer.Option(help="Shown to those whose orders are refused.")] = "",
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Halt a product, with its TAS, until it is resumed."""
    with connect(address, token) as exchange:
        exchange.desk.halt(product, note=note)
    say(f"{product} is halted.")


@app.command()
def resume(
    product: Product,
    queuing_seconds: Annotated[
        int,
        typer.Option(
            parser=seconds, metavar="SECONDS", help="Queue this long first, such as 90 or 10m."
        ),
    ] = 0,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """End a halt, or open a product that is waiting for settlement prices."""
    with connect(address, token) as exchange:
        exchange.desk.resume(product, queuing_seconds=queuing_seconds)
    say(f"{product} is resumed.")


@app.command()
def index(
    name: Annotated[str, typer.Argument(help="SPX, or the root of a product.")],
    value: Annotated[str | None, typer.Argument(help="The value now.")] = None,
    close: Annotated[str | None, typer.Option(help="The prior Business Day's close.")] = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Publish an index value. SPX drives the circuit breaker."""
    with connect(address, token) as exchange:
        exchange.desk.publish_index(name, value, close=close)
    say(f"{name} is published.")


@app.command()
def bust(
    trade_id: TradeId,
    market_price: MarketPrice,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Bust a trade that is outside the no-bust range."""
    with connect(address, token) as exchange:
        trades = exchange.desk.bust(trade_id, market_price)
    say(f"Busted: {', '.join(map(str, trades))}.")


@app.command(context_settings=NEGATIVE_NUMBERS)
def adjust(
    trade_id: TradeId,
    price: NewPrice,
    market_price: MarketPrice,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Reprice a trade that is outside the no-bust range."""
    with connect(address, token) as exchange:
        trades = exchange.desk.adjust(trade_id, market_price, price)
    say(f"Adjusted: {', '.join(map(str, trades))}.")


@app.command()
def define_spread(
    symbol: Annotated[str, typer.Argument(help='Such as "VX/X6:1:S - VX/Z6:2:B".')],
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """List a spread other than a 1:1 calendar."""
    with connect(address, token) as exchange:
        exchange.desk.define_spread(symbol)
    say(f"{symbol} is listed.")


@app.command()
def price_limits(
    symbol: Symbol,
    lower: Limit = None,
    upper: Limit = None,
    remove_lower: Annotated[bool, typer.Option("--remove-lower", help="Have none.")] = False,
    remove_upper: Annotated[bool, typer.Option("--remove-upper", help="Have none.")] = False,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Set or remove price limits for the day. With no option, a ladder widens by one step."""
    with connect(address, token) as exchange:
        exchange.desk.change_price_limits(
            symbol, lower=lower, upper=upper, remove_lower=remove_lower, remove_upper=remove_upper
        )
    say(f"The price limits of {symbol} are changed.")


@app.command()
def load_prices(
    file: Annotated[Path, typer.Argument(help="Cboe's daily settlement file.")],
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Load the prior Business Day's settlement prices."""
    from lasalle.client.prior_prices import check_expiries
    from lasalle.files.settlements import read_settlements

    prices = read_settlements(file)
    with connect(address, token) as exchange:
        check_expiries(prices, exchange.daily_summary())
        loaded = exchange.desk.load_prior_prices(prices)
    say(f"Loaded {len(loaded.prices)} settlement prices.")
    warn_skipped(loaded.skipped)


@app.command()
def settle(
    symbol: Symbol,
    price: NewPrice,
    day: Annotated[
        str | None, typer.Option(metavar="DATE", help="This Business Day or the one before.")
    ] = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Set a daily settlement price, before or after publication."""
    with connect(address, token) as exchange:
        _show_price(exchange.desk.set_daily_price(symbol, price, day), as_json)


@app.command()
def final(
    symbol: Symbol,
    value: Annotated[str, typer.Argument(help="With all its digits; the exchange rounds it.")],
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Give the final settlement value of a contract whose trading has ended."""
    with connect(address, token) as exchange:
        _show_price(exchange.desk.set_final_value(symbol, value), as_json)


def warn_skipped(symbols: Sequence[str]) -> None:
    if symbols:
        warn(f"Skipped the settlement prices of what is not listed: {', '.join(symbols)}.")


def spell_price(price: "SettlementPrice") -> str:
    return f"{price.symbol} settles at {price.price} on {price.business_day} ({price.method})."


def _show_price(price: "SettlementPrice", as_json: bool) -> None:
    if as_json:
        say_json(price)
    else:
        say(spell_price(price))
