"""Runs the exchange, or one of its services."""

import os
import signal
from collections.abc import Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from lasalle.cli.options import Kafka, Notices, Redis, whole_option
from lasalle.cli.output import warn

NAMESPACE = "lasalle"


def up(
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Where a new manual clock starts; by default real time."),
    ] = None,
    speed: Annotated[
        float | None, typer.Option(help="Let the clock run, at this many times real speed.")
    ] = None,
    settlements: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The prior day's prices, in Cboe's format.")
    ] = None,
    market: Annotated[
        bool, typer.Option("--market", help="Add market makers and takers to trade against.")
    ] = False,
    market_symbol: Annotated[
        list[str] | None,
        typer.Option(metavar="SYMBOL", help="A product or contract for the market. Repeatable."),
    ] = None,
    price_path: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A CSV of Time, Symbol, Price for the market to follow."),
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
        str, typer.Option(help="Where to listen. Beyond loopback, LASALLE_DESK_TOKEN must be set.")
    ] = "127.0.0.1",
    port: Annotated[
        int, whole_option("The first of five ports; 0 takes any free ones.", 0, 65531)
    ] = 7400,
    namespace: Annotated[
        str, typer.Option(help="Keeps exchanges apart on one Kafka and Redis.")
    ] = NAMESPACE,
    seed: Annotated[
        int, whole_option("Decides the random seconds of queuing, and the market's moves.")
    ] = 0,
) -> None:
    """Run the exchange and its browser console, until Ctrl-C."""
    from lasalle.cli.sandbox import keep_open
    from lasalle.files.settlements import read_settlements
    from lasalle.market import MarketPlan, read_price_path
    from lasalle.stack import StackOptions
    from lasalle_rulebook.times import parse_time

    prices = read_settlements(settlements) if settlements else {}
    plan = MarketPlan(market_symbol or (), read_price_path(price_path or ()))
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
        desk_token=os.environ.get("LASALLE_DESK_TOKEN") or None,
    )
    warn_if_interpreted()
    if namespace != NAMESPACE and not kafka:
        warn("--namespace is ignored without --kafka. Use --data to keep an exchange in a folder.")
    wanted = market or market_symbol or price_path
    until_stopped(keep_open(options, prices, plan if wanted else None, console=not no_console))


def serve(
    service: Annotated[
        Literal["session", "matching", "risk", "settlement", "front"],
        typer.Argument(help="Which one. The front answers for the other four at one address."),
    ],
) -> None:
    """Run one service of a deployment, set up by LASALLE_* variables."""
    from lasalle import stack
    from lasalle_runtime import event_loop

    event_loop.run(stack.serve(service))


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
