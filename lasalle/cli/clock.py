"""Reads and moves the clock."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from lasalle.cli.options import ADDRESS, DESK_TOKEN, Address, Json, Token, connect
from lasalle.cli.output import group, progress, say, say_json, shows_progress, spell

if TYPE_CHECKING:
    from lasalle.client.blocking import Clock
    from lasalle.client.records.calendar import ClockReading

app = group("Read the clock, or move it as the Trade Desk.")

_WATCH_SECONDS = 0.2


@app.command()
def show(address: Address = ADDRESS, token: Token = DESK_TOKEN, as_json: Json = False) -> None:
    """Show the time, the Business Day and the next boundary."""
    with connect(address, token) as exchange:
        _show(exchange.clock.read(), as_json)


@app.command()
def to(
    time: Annotated[list[str], typer.Argument(help="Such as 2026-09-07 10:31, in Chicago.")],
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Move to a time. Everything due on the way happens."""
    from lasalle_rulebook.times import from_ns, parse_time

    text = " ".join(time)
    target = from_ns(parse_time(text))
    with connect(address, token) as exchange, _watching(exchange.clock, target):
        reading = exchange.clock.advance_to(text)
    _show(reading, as_json)


@app.command()
def by(
    duration: Annotated[list[str], typer.Argument(help="Such as 90s, 10m, 1h30m or 2d.")],
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Move forward by a duration."""
    from lasalle.typed_times import read_duration

    length = read_duration(" ".join(duration))
    with connect(address, token) as exchange, _watching(exchange.clock, length):
        reading = exchange.clock.advance_by(length)
    _show(reading, as_json)


@app.command("next")
def next_boundary(
    address: Address = ADDRESS, token: Token = DESK_TOKEN, as_json: Json = False
) -> None:
    """Move to the next moment at which any product changes phase, settles or expires."""
    with connect(address, token) as exchange:
        _show(exchange.clock.advance_to_next_boundary(), as_json)


@app.command()
def speed(
    speed: Annotated[float, typer.Argument(help="Exchange seconds in one real second; 0 stops.")],
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Let the clock run, or stop it."""
    with connect(address, token) as exchange:
        _show(exchange.clock.set_speed(speed), as_json)


@app.command()
def accept(address: Address = ADDRESS, token: Token = DESK_TOKEN, as_json: Json = False) -> None:
    """Say that the host's clock is right, though it has jumped. This cannot be undone."""
    with connect(address, token) as exchange:
        _show(exchange.clock.accept_host_clock(), as_json)


def spell_clock(clock: "ClockReading") -> str:
    mode = f"{clock.speed:g} times real speed" if clock.mode == "fast" else f"{clock.mode} clock"
    return f"{spell(clock.time)} CT ({mode}), Business Day {clock.business_day}"


@contextmanager
def _watching(clock: "Clock", target: datetime | timedelta) -> Iterator[None]:
    """Shows how far a move has come. It is one call, so the clock is read beside it."""
    from lasalle.client.errors import ExchangeError

    if not shows_progress():
        yield
        return
    start, finished = clock.now(), threading.Event()
    length = target if isinstance(target, timedelta) else target - start

    def watch() -> None:
        with progress("Moving the clock") as show, suppress(ExchangeError):
            while not finished.wait(_WATCH_SECONDS):
                show((clock.now() - start).total_seconds(), length.total_seconds())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()


def _show(clock: "ClockReading", as_json: bool) -> None:
    if as_json:
        say_json(clock)
    else:
        say(f"{spell_clock(clock)}. Next boundary: {spell(clock.next_boundary) or 'none'}.")
        if clock.host_time:
            say(
                f"The host's clock says {spell(clock.host_time)} CT, and is not followed. "
                "If it is right, run `lasalle clock accept`."
            )
