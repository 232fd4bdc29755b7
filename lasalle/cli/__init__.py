"""The `lasalle` command. A command imports what is slow to load only when it runs."""

import atexit
import gc
import os
import sys

import typer

from lasalle.cli import (
    calendar,
    clock,
    console,
    desk,
    exchange,
    firms,
    index,
    orders,
    ports,
    report,
    run,
    verify,
)
from lasalle.cli.output import group, say, warn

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
app.command()(run.run)
app.command()(verify.verify)
app.command()(orders.book)
app.command()(calendar.hours)
app.command()(calendar.contracts)
app.command()(calendar.holidays)
app.add_typer(orders.app, name="order")
app.add_typer(clock.app, name="clock")
app.add_typer(desk.app, name="desk")
app.add_typer(report.app, name="report")
app.add_typer(index.app, name="index")
desk.app.add_typer(firms.app)
desk.app.add_typer(ports.app)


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
