"""What a script asks of an exchange under test: refusals, activity, the market and a reset."""

from typing import Annotated, Any

import typer

from lasalle.cli.clock import show_clock
from lasalle.cli.options import (
    ADDRESS,
    DESK_TOKEN,
    Address,
    Json,
    MarketMonths,
    MarketSymbols,
    Notices,
    PricePath,
    Settlements,
    Token,
    connect,
    whole_argument,
    whole_option,
)
from lasalle.cli.output import fail, group, say, say_records

market_app = group("Drive the simulated market, as the Trade Desk.")


def refusals(
    firm: Annotated[str, typer.Option(help="By default yours, or all for the Trade Desk.")] = "",
    check: Annotated[bool, typer.Option("--check", help="Exit with 1 if any is listed.")] = False,
    skip_forced: Annotated[
        bool, typer.Option("--skip-forced", help="Leave out those of `fault refuse-next`.")
    ] = False,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """List the order commands that were refused, oldest first."""
    with connect(address, token) as exchange:
        found = [each for each in exchange.refusals(firm=firm) if not (skip_forced and each.forced)]
    say_records(found, "time port sent reason rule forced message", as_json)
    if check and found:
        fail(f"{len(found)} {'command was' if len(found) == 1 else 'commands were'} refused.")


def activity(address: Address = ADDRESS, token: Token = DESK_TOKEN, as_json: Json = False) -> None:
    """List each firm's open streams, and count its commands and queries."""
    with connect(address, token) as exchange:
        say_records(exchange.activity(), "firm streams commands queries busy", as_json)


def reset(
    at: Annotated[str | None, typer.Option(metavar="TIME", help="Where the clock starts.")] = None,
    speed: Annotated[
        float | None, typer.Option(help="Exchange seconds in one real second; 0 stops.")
    ] = None,
    settlements: Settlements = None,
    market: Annotated[bool | None, typer.Option(help="Add the market, or leave it out.")] = None,
    market_symbol: MarketSymbols = None,
    market_months: MarketMonths = None,
    price_path: PricePath = None,
    notices: Notices = None,
    seed: Annotated[int | None, whole_option("As that of `lasalle up`.")] = None,
    gateways: Annotated[bool | None, typer.Option(help="Run the gateway, or leave it out.")] = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Delete the exchange and start a new one. An option left out is as at the first start."""
    wanted: bool | dict[str, Any] | None = market
    if market_symbol or market_months or price_path:
        if market is False:
            raise ValueError("--no-market cannot go with an option of the market.")
        wanted = {"symbols": market_symbol, "months": market_months, "price_path": price_path}
    with connect(address, token) as exchange:
        exchange.reset(
            at=at,
            speed=speed,
            seed=seed,
            settlements=settlements,
            notices=notices,
            market=wanted,
            gateways=gateways,
        )
        show_clock(exchange.clock.read(), as_json)


@market_app.command()
def step(
    times: Annotated[int, whole_argument("How many.")] = 1,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Have the market quote and trade once more, with no move of the clock."""
    with connect(address, token) as exchange:
        exchange.step_market(times)
    say(f"The market has taken {times} step{'s' * (times != 1)}.")
