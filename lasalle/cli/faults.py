"""The Trade Desk's faults, which show how a system copes with trouble at the exchange."""

import sys
import time
from typing import Annotated, Literal

import typer

from lasalle.cli.options import (
    ADDRESS,
    DESK_TOKEN,
    Address,
    FeedName,
    Firm,
    Token,
    connect,
    real_seconds,
    seconds_option,
    whole_option,
)
from lasalle.cli.output import group, say, warn
from lasalle.cli.programs import check_program, cleans_up_on_signals, run_program
from lasalle_runtime.names import ServiceName

app = group("Cause a fault, as the Trade Desk of an exchange that allows them.")


@app.command()
def outage(
    service: Annotated[ServiceName, typer.Argument(help="The service to kill.")],
    command: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- COMMAND...]", help="Keep it down while this runs."),
    ] = None,
    seconds: Annotated[float | None, seconds_option("Keep it down for this long.", "--for")] = None,
    start: Annotated[bool, typer.Option("--start", help="Return, and leave it down.")] = False,
    end: Annotated[bool, typer.Option("--end", help="Start it again, after --start.")] = False,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Kill a service and keep it down: by default until Ctrl-C."""
    from lasalle.client.errors import Rejected

    if sum([bool(command), seconds is not None, start, end]) > 1:
        raise ValueError("Give only one of --for, --start, --end and a command.")
    if command:
        check_program(command)
    with cleans_up_on_signals(), connect(address, token) as exchange:
        if start:
            exchange.start_outage(service)
            say(f"The {service} service is down, until `lasalle fault outage {service} --end`.")
            return
        if end:
            exchange.end_outage(service)
        else:
            try:
                exchange.start_outage(service)
                if command:
                    raise typer.Exit(run_program(command, LASALLE_ADDRESS=address) or 0)
                warn(f"The {service} service is down. Ctrl-C ends the outage.")
                _sleep(seconds)
            finally:
                # Ctrl-C may come while the outage is starting, too.
                if not isinstance(sys.exception(), Rejected):
                    exchange.end_outage(service)
    say(f"The {service} service is up.")


@app.command()
def crash(
    name: Annotated[
        Literal[ServiceName, "redis"],
        typer.Argument(help="A service, or redis to lose every snapshot."),
    ],
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Kill a service, and start it again at once."""
    with connect(address, token) as exchange:
        exchange.crash(name)
    say("Every snapshot is lost." if name == "redis" else f"The {name} service has recovered.")


@app.command()
def disconnect(firm: Firm, address: Address = ADDRESS, token: Token = DESK_TOKEN) -> None:
    """Drop every stream of a firm. It may connect again at once."""
    with connect(address, token) as exchange:
        exchange.disconnect(firm)
    say(f"The streams of {firm} are dropped.")


@app.command()
def delay(
    firm: Firm,
    seconds: Annotated[
        float, typer.Argument(parser=real_seconds, help="Real seconds; 0 ends the delay.")
    ],
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Make a firm's replies and stream messages late."""
    with connect(address, token) as exchange:
        exchange.delay(firm, seconds)
    say(f"Replies to {firm} are {f'{seconds:g} s late' if seconds else 'on time'}.")


@app.command()
def refuse_next(
    firm: Firm,
    reason: Annotated[str, typer.Option(help="The refusal's reason code.")] = "order_rate",
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Have a firm's next order command refused."""
    with connect(address, token) as exchange:
        exchange.refuse_next(firm, reason)
    say(f"The next order command of {firm} will be refused as {reason}.")


@app.command()
def drop_session(
    port: Annotated[str, typer.Argument(metavar="FIRM/NAME", help="Such as DEMO/boe-1.")],
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Close a BOE session's connection with no word. It may log in again at once."""
    with connect(address, token) as exchange:
        exchange.drop_session(port)
    say(f"The session {port} is dropped.")


@app.command()
def lose_packets(
    feed: Annotated[FeedName | None, typer.Argument(help="By default both feeds.")] = None,
    unit: Annotated[int | None, whole_option("The matching unit; by default each.")] = None,
    count: Annotated[int, whole_option("How many of each; 0 ends the fault.", 0)] = 1,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Have a feed's next packets not sent. The Gap Request Proxy still has them."""
    with connect(address, token) as exchange:
        exchange.lose_packets(feed, unit, count)
    which = f"{feed.upper() if feed else 'Each feed'} of {f'unit {unit}' if unit else 'each unit'}"
    lost = {0: "no more packets", 1: "its next packet"}.get(count, f"its next {count} packets")
    say(f"{which} will lose {lost}.")


def _sleep(seconds: float | None) -> None:
    """Sleeps for so long, or with None for ever."""
    while seconds is None:
        time.sleep(60)
    time.sleep(seconds)
