"""Runs the exchange, or one of its services."""

import os
import signal
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from lasalle.cli.options import (
    Kafka,
    MarketMonths,
    MarketSymbols,
    Notices,
    PricePath,
    Redis,
    Settlements,
    whole_option,
)
from lasalle.cli.output import warn
from lasalle_runtime.names import ServiceName

NAMESPACE = "lasalle"


def up(
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Where a new manual clock starts; by default real time."),
    ] = None,
    speed: Annotated[
        float | None, typer.Option(help="Let the clock run, at this many times real speed.")
    ] = None,
    settlements: Settlements = None,
    market: Annotated[
        bool, typer.Option("--market", help="Add market makers and takers to trade against.")
    ] = False,
    market_symbol: MarketSymbols = None,
    market_months: MarketMonths = None,
    price_path: PricePath = None,
    still_market: Annotated[
        bool,
        typer.Option("--still-market", help="The market does not step while the clock stands."),
    ] = False,
    gateways: Annotated[
        bool, typer.Option("--gateways", help="Also speak CFE's own protocols: BOE, PITCH and TOP.")
    ] = False,
    feed_to: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST", help="Also send the feeds there as plain UDP. Repeatable."),
    ] = None,
    no_console: Annotated[
        bool, typer.Option("--no-console", help="Do not serve the browser console.")
    ] = False,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the state here, to restart from.")
    ] = None,
    kafka: Kafka = None,
    redis: Redis = None,
    notices: Notices = None,
    host: Annotated[
        str,
        typer.Option(
            envvar="LASALLE_HOST",
            help="Where to listen. Beyond loopback, LASALLE_DESK_TOKEN must be set.",
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int,
        whole_option("The first of 5 ports, or of 15 with --gateways; 0 takes any.", 0, 65531),
    ] = 7400,
    namespace: Annotated[
        str, typer.Option(help="Keeps exchanges apart on one Kafka and Redis.")
    ] = NAMESPACE,
    seed: Annotated[
        int, whole_option("Decides the random seconds of queuing, and the market's moves.")
    ] = 0,
    allow_faults: Annotated[
        bool | None,
        typer.Option(
            help="Let the Trade Desk cause faults, and reset. By default only if it has no secret.",
            show_default=False,
        ),
    ] = None,
    as_json: Annotated[
        bool,
        typer.Option("--json", help="When ready, print one JSON line of addresses and tokens."),
    ] = False,
) -> None:
    """Run the exchange and its browser console, until Ctrl-C."""
    from lasalle.cli.sandbox import keep_open
    from lasalle.files.settlements import read_settlements
    from lasalle.market import MarketPlan, read_price_path
    from lasalle.stack import StackOptions
    from lasalle.stack.plan import Plan
    from lasalle_rulebook.times import parse_time

    if feed_to and not gateways:
        raise ValueError("--feed-to needs --gateways, since the gateway sends the feeds.")
    prices = read_settlements(settlements) if settlements else {}
    market_plan = MarketPlan(market_symbol or (), read_price_path(price_path or ()))
    if market_months is not None:
        market_plan = replace(market_plan, months=market_months)
    options = StackOptions(
        at=None if at is None else parse_time(at),
        speed=speed,
        data=data,
        kafka=kafka,
        redis=redis,
        namespace=namespace,
        host=host,
        port=port,
        notices=notices,
        seed=seed,
        desk_token=_desk_token(host),
        allow_faults=allow_faults,
        gateways=gateways,
        feed_to=tuple(host for hosts in feed_to or () for host in hosts.split(",")),
    )
    warn_if_interpreted()
    if namespace != NAMESPACE and not kafka:
        warn("--namespace is ignored without --kafka. Use --data to keep an exchange in a folder.")
    wanted = market or market_symbol or price_path or market_months
    plan = Plan(options, prices, market_plan if wanted else None)
    until_stopped(keep_open(plan, console=not no_console, as_json=as_json, lively=not still_market))


def serve(
    service: Annotated[
        Literal[ServiceName, "front"],
        typer.Argument(
            help="The gateway speaks BOE, PITCH and TOP. The front answers for all the others."
        ),
    ],
) -> None:
    """Run one service of a deployment, set up by LASALLE_* variables."""
    from lasalle import stack
    from lasalle_runtime import event_loop

    event_loop.run(stack.serve(service))


def _desk_token(host: str) -> str | None:
    """Returns the Trade Desk's secret, or None for a sandbox, which only loopback may reach."""
    from lasalle_runtime.addresses import is_loopback

    secret = os.environ.get("LASALLE_DESK_TOKEN") or None
    if secret is None and not is_loopback(host):
        raise ValueError(
            f"The Trade Desk has no secret: set LASALLE_DESK_TOKEN to listen beyond loopback "
            f"({host}). Run `export LASALLE_DESK_TOKEN=$(openssl rand -hex 24)`, and with `docker "
            "run` add `-e LASALLE_DESK_TOKEN` before the image's name."
        )
    return secret


def warn_if_interpreted() -> None:
    from lasalle_matching import is_compiled

    if not is_compiled():
        warn("The matching engine is interpreted, not compiled: the same rules, more slowly.")


def until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """Runs it to its end. Ctrl-C or SIGTERM cancels it, once, so that it can clean up."""
    import asyncio

    from lasalle_runtime import event_loop

    async def guarded() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(work)
        stopping = False

        def stop() -> None:
            nonlocal stopping
            if not stopping:
                stopping = task.cancel()

        for number in (signal.SIGINT, signal.SIGTERM):
            # On Windows asyncio turns Ctrl-C into a cancel by itself.
            with suppress(NotImplementedError):
                loop.add_signal_handler(number, stop)
        with suppress(asyncio.CancelledError):
            await task

    event_loop.run(guarded())
