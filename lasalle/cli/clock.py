"""Reads and moves the clock."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from lasalle.cli.options import (
    ADDRESS,
    DESK_TOKEN,
    Address,
    Json,
    Token,
    connect,
    seconds_option,
    whole_option,
)
from lasalle.cli.output import (
    fail,
    group,
    progress,
    say,
    say_json,
    say_json_line,
    shows_progress,
    spell,
)
from lasalle.cli.programs import run_program

if TYPE_CHECKING:
    from lasalle.client.blocking import Clock
    from lasalle.client.records.calendar import ClockReading

app = group("Read the clock, or move it as the Trade Desk.")

Quiet = Annotated[
    float | None,
    seconds_option("Wait at each boundary, until no firm has sent a command for this long."),
]
Hold = Annotated[float | None, seconds_option("The longest wait for a firm that never rests.")]
Products = Annotated[
    list[str] | None,
    typer.Option(metavar="PRODUCT", help="Count only this product's boundaries. Repeatable."),
]
Boundaries = Annotated[bool, typer.Option("--boundaries", help="Print each boundary on the way.")]
AtBoundary = Annotated[
    str | None,
    typer.Option(
        metavar="COMMAND",
        help="A shell command to run at each boundary, with LASALLE_TIME set. If it fails, the "
        "clock stays there.",
    ),
]

_WATCH_SECONDS = 0.2
_STANDARD_ERROR = 2


@app.command()
def show(address: Address = ADDRESS, token: Token = DESK_TOKEN, as_json: Json = False) -> None:
    """Show the time, the Business Day and the next boundary."""
    with connect(address, token) as exchange:
        show_clock(exchange.clock.read(), as_json)


@app.command()
def watch(
    count: Annotated[int | None, whole_option("Stop after so many readings.", 1)] = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Print a line now, after each move and each second of a running clock, until Ctrl-C."""
    with connect(address, token) as exchange, exchange.clock.stream() as readings:
        for number, reading in enumerate(readings, 1):
            if as_json:
                say_json_line(reading)
            else:
                say(spell_clock(reading))
            if number == count:
                return


@app.command()
def to(
    time: Annotated[list[str], typer.Argument(help="Such as 2026-09-07 10:31, in Chicago.")],
    quiet: Quiet = None,
    hold: Hold = None,
    product: Products = None,
    boundaries: Boundaries = False,
    at_boundary: AtBoundary = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Move to a time. Everything due on the way happens."""
    from lasalle_rulebook.times import from_ns, parse_time

    text = " ".join(time)
    target = from_ns(parse_time(text))
    move = _Move(quiet, hold, product or [], boundaries, at_boundary, address, token, as_json)
    move.make(lambda clock: partial(clock.advance_to, text), target)


@app.command()
def by(
    duration: Annotated[list[str], typer.Argument(help="Such as 90s, 10m, 1h30m or 2d.")],
    quiet: Quiet = None,
    hold: Hold = None,
    product: Products = None,
    boundaries: Boundaries = False,
    at_boundary: AtBoundary = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Move forward by a duration."""
    from lasalle.typed_times import read_duration

    length = read_duration(" ".join(duration))
    move = _Move(quiet, hold, product or [], boundaries, at_boundary, address, token, as_json)
    move.make(lambda clock: partial(clock.advance_by, length), length)


@app.command("next")
def next_boundary(
    quiet: Quiet = None,
    hold: Hold = None,
    product: Products = None,
    boundaries: Boundaries = False,
    at_boundary: AtBoundary = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Move to the next moment at which any product changes phase, settles or expires."""
    move = _Move(quiet, hold, product or [], boundaries, at_boundary, address, token, as_json)
    move.make(lambda clock: clock.advance_to_next_boundary, None)


@app.command()
def wait(
    quiet: Annotated[float, seconds_option("For how long no firm must have sent a command.")] = 0.1,
    hold: Hold = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Wait for the firms' systems as a move does at a stop, and leave the clock alone."""
    with connect(address, token) as exchange:
        exchange.clock.wait_for_quiet(quiet, hold=hold)


@app.command()
def speed(
    speed: Annotated[float, typer.Argument(help="Exchange seconds in one real second; 0 stops.")],
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Let the clock run, or stop it."""
    with connect(address, token) as exchange:
        show_clock(exchange.clock.set_speed(speed), as_json)


@app.command()
def accept(address: Address = ADDRESS, token: Token = DESK_TOKEN, as_json: Json = False) -> None:
    """Say that the host's clock is right, though it has jumped. This cannot be undone."""
    with connect(address, token) as exchange:
        show_clock(exchange.clock.accept_host_clock(), as_json)


def spell_clock(clock: "ClockReading") -> str:
    mode = f"{clock.speed:g} times real speed" if clock.mode == "fast" else f"{clock.mode} clock"
    return f"{spell(clock.time)} CT ({mode}), Business Day {clock.business_day}"


@dataclass
class _Move:
    """The options that `to`, `by` and `next` share."""

    quiet: float | None
    hold: float | None
    products: list[str]
    lists_boundaries: bool
    command: str | None
    address: str
    token: str
    as_json: bool
    passed: list[datetime] = field(default_factory=list)

    def make(
        self,
        method: "Callable[[Clock], Callable[..., ClockReading]]",
        target: datetime | timedelta | None,
    ) -> None:
        if self.hold is not None and self.quiet is None:
            raise ValueError("--hold limits a wait, so give --quiet too.")
        stops = self.lists_boundaries or self.command is not None
        with (
            connect(self.address, self.token) as exchange,
            # A bar would be drawn over what is printed on the way.
            _watching(exchange.clock, None if stops else target),
        ):
            reading = method(exchange.clock)(
                quiet=self.quiet,
                hold=self.hold,
                products=self.products,
                at_boundary=self._stop_at if stops else None,
            )
        if self.as_json and self.lists_boundaries:
            say_json({**asdict(reading), "boundaries": self.passed})
        else:
            show_clock(reading, self.as_json)

    def _stop_at(self, time: datetime) -> None:
        self.passed.append(time)
        if self.lists_boundaries and not self.as_json:
            say(f"{spell(time)} CT")
        if self.command is not None:
            status = run_program(
                self.command,
                output=_STANDARD_ERROR if self.as_json else None,
                LASALLE_ADDRESS=self.address,
                LASALLE_TIME=time.isoformat(),
            )
            if status:
                fail(f"The clock stopped at {spell(time)} CT: the command exited with {status}.")


@contextmanager
def _watching(clock: "Clock", target: datetime | timedelta | None) -> Iterator[None]:
    """Shows how far a move has come. It is one call, so the clock is read beside it."""
    from lasalle.client.errors import ExchangeError

    if target is None or not shows_progress():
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


def show_clock(clock: "ClockReading", as_json: bool) -> None:
    if as_json:
        say_json(clock)
    else:
        say(f"{spell_clock(clock)}. Next boundary: {spell(clock.next_boundary) or 'none'}.")
        if clock.host_time:
            say(
                f"The host's clock says {spell(clock.host_time)} CT, and is not followed. "
                "If it is right, run `lasalle clock accept`."
            )
