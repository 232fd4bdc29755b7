"""The `lasalle` command. A command imports what is slow to load only when it runs."""

import atexit
import gc
import os
import signal
import sys

import typer

from lasalle.cli import (
    calendar,
    clock,
    console,
    desk,
    drill,
    exchange,
    faults,
    firms,
    gateway,
    index,
    orders,
    ports,
    report,
    run,
    testing,
    verify,
    wait,
)
from lasalle.cli.output import group, say, warn
from lasalle.cli.playing import WithCommand
from lasalle.cli.programs import exit_on_signal

REFUSED = 1
BAD_INPUT = 2

app = group("""A working model of Cboe Futures Exchange, with a clock that you control.

\b
Start an exchange:       lasalle up --market --at "2026-09-07 10:00"
Then, in another shell:  lasalle order buy VX/U6 5 17.90
Times are Chicago's. Every command has its own --help.
""")
app.command()(exchange.up)
app.command()(exchange.serve)
app.command()(console.console)
app.command(cls=WithCommand)(run.run)
app.command(cls=WithCommand)(drill.drill)
app.command()(verify.verify)
app.command()(orders.book)
app.command()(gateway.feed)
app.command()(calendar.hours)
app.command()(calendar.contracts)
app.command()(calendar.holidays)
app.command()(wait.wait)
app.command()(testing.refusals)
app.command()(testing.activity)
app.command()(testing.reset)
app.add_typer(orders.app, name="order")
app.add_typer(clock.app, name="clock")
app.add_typer(desk.app, name="desk")
app.add_typer(faults.app, name="fault")
app.add_typer(testing.market_app, name="market")
app.add_typer(report.app, name="report")
app.add_typer(index.app, name="index")
desk.app.add_typer(firms.app)
desk.app.add_typer(ports.app)
desk.app.add_typer(gateway.app)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import PackageNotFoundError, version

        from lasalle_matching import is_compiled

        engine = "compiled" if is_compiled() else "interpreted"
        try:
            release = version("lasalle")
        except PackageNotFoundError:
            release = "from a checkout"
        say(f"lasalle {release} ({engine} matching engine)")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    # gRPC would log every broken connection, which the client mends or reports by itself.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    # Else Python looks for garbage in every module as it exits, a sixth of a short command's time.
    atexit.register(gc.freeze)
    if os.getpid() == 1:
        # A container's first process never gets a signal that it has no handler for.
        signal.signal(signal.SIGTERM, exit_on_signal)
    try:
        app(prog_name="lasalle")
    except Exception as error:
        status = _status_of(error)
        if status is None:
            raise
        warn(f"lasalle: {error}")
        sys.exit(status)


def _status_of(error: Exception) -> int | None:
    """The exit status of an error that needs no traceback."""
    from lasalle.client.errors import ExchangeError
    from lasalle.files.text import FileError
    from lasalle_runtime.errors import StartupError

    if isinstance(error, ExchangeError):
        return REFUSED
    return BAD_INPUT if isinstance(error, FileError | StartupError | ValueError) else None
