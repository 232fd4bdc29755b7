"""Waits until a firm's orders, position or streams are as given, or a command succeeds."""

import re
import shlex
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from lasalle.cli.options import ADDRESS, DESK_TOKEN, Address, Token, connect, seconds_option
from lasalle.cli.output import fail
from lasalle.cli.programs import check_program, run_program

if TYPE_CHECKING:
    from lasalle.client.blocking import Exchange

# It is given the seconds that are left, or None for no limit. It returns "" if what is waited
# for holds, or else what it saw.
Look = Callable[[float | None], str]

_PAUSE_SECONDS = 0.05
_LEAST_CALL_SECONDS = 1.0
_LAST_BYTES = 2000
_NUMBER = "([-+]?[0-9]{1,18})"


class _Range(NamedTuple):
    text: str
    least: float
    most: float


class _Unfinished(Exception):
    """A look has run out of time."""


def wait(
    command: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- COMMAND...]", help="Run this until it exits with 0."),
    ] = None,
    firm: Annotated[str, typer.Option(help="Whose; by default the token's own firm's.")] = "",
    orders: Annotated[
        str | None,
        typer.Option(metavar="RANGE", help="Its open orders: a number, or like 1.., ..5 or 1..5."),
    ] = None,
    position: Annotated[
        list[str] | None,
        typer.Option(metavar="SYMBOL=RANGE", help="Its net position, like VX/Z6=-5. Repeatable."),
    ] = None,
    streams: Annotated[str | None, typer.Option(metavar="RANGE", help="Its open streams.")] = None,
    timeout: Annotated[float, seconds_option("When to give up; 0 looks once.")] = 5,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Wait until all that is given holds. If time runs out, say what was seen and exit with 1."""
    counts: list[tuple[str, Callable[[Exchange], int], _Range]] = []
    if orders is not None:
        counts.append(("open orders", lambda at: len(at.orders(firm=firm)), _read_range(orders)))
    for text in position or ():
        symbol, equals, wanted = text.partition("=")
        if not equals:
            raise ValueError(f"{text!r} is not a position; write it like VX/Z6=5.")
        count = partial(_position, symbol, firm)
        counts.append((f"position in {symbol}", count, _read_range(wanted)))
    if streams is not None:
        counts.append(("open streams", partial(_streams, firm), _read_range(streams)))
    if not (counts or command):
        raise ValueError("Say what to wait for: --orders, --position, --streams or a command.")
    if streams is not None and not firm:
        raise ValueError("--streams needs --firm.")
    with ExitStack() as exits:
        looks: list[Look] = []
        if counts:
            limit = max(timeout, _LEAST_CALL_SECONDS)
            exchange = exits.enter_context(connect(address, token, timeout=limit))
            for name, counter, allowed in counts:
                subject = f"the {name} of {firm}" if firm else f"the {name}"
                looks.append(partial(_look_at, subject, partial(counter, exchange), allowed))
        if command:
            check_program(command)
            looks.append(partial(_try_command, command, address))
        seen = _wait(looks, timeout)
    if seen:
        fail(f"Gave up after {timeout:g} s: {seen}")


def _wait(looks: list[Look], timeout: float) -> str:
    """Returns "" once every look holds in one round, or at the end what one last saw."""
    deadline, seen = time.monotonic() + timeout, ""

    def left() -> float | None:
        return max(deadline - time.monotonic(), 0) if timeout else None

    while True:
        try:
            seen = next(filter(None, (look(left()) for look in looks)), "")
        except _Unfinished as error:
            # The deadline may cut any round short. The round before it says more.
            return seen or str(error)
        if not seen or not left():
            return seen
        time.sleep(_PAUSE_SECONDS)


def _read_range(text: str) -> _Range:
    if re.fullmatch(_NUMBER, text):
        return _Range(text, int(text), int(text))
    if (match := re.fullmatch(rf"{_NUMBER}?\.\.{_NUMBER}?", text)) and any(match.groups()):
        found = _Range(text, float(match[1] or "-inf"), float(match[2] or "inf"))
        if found.least <= found.most:
            return found
    raise ValueError(f"{text!r} is not a number or a range; write it like 2, 1.., ..5 or -5..5.")


def _position(symbol: str, firm: str, exchange: "Exchange") -> int:
    return exchange.position(symbol, firm=firm)


def _streams(firm: str, exchange: "Exchange") -> int:
    # The activity lists only firms that have called, so it cannot tell a mistyped name.
    counts = [each.streams for each in exchange.activity() if each.firm == firm]
    if not counts and all(each.name != firm for each in exchange.firms().firms):
        raise ValueError(f"There is no firm named {firm!r}.")
    return sum(counts)


def _look_at(subject: str, count: Callable[[], int], allowed: _Range, _: float | None) -> str:
    from lasalle.client.errors import Unavailable

    try:
        number = count()
    except Unavailable:
        return f"the exchange did not answer for {subject}."
    if allowed.least <= number <= allowed.most:
        return ""
    return f"{subject} came to {number} (wanted: {allowed.text})."


def _try_command(command: list[str], address: str, seconds: float | None) -> str:
    import tempfile

    # A pipe would stay open for as long as anything that the command has left running.
    with tempfile.TemporaryFile() as output:
        status = run_program(command, output=output, timeout=seconds, LASALLE_ADDRESS=address)
        output.seek(max(output.seek(0, 2) - _LAST_BYTES, 0))
        printed = output.read(_LAST_BYTES).decode(errors="replace").strip()
    ending = f" It printed:\n{printed}" if printed else ""
    if status is None:
        raise _Unfinished(f"`{shlex.join(command)}` was still running.{ending}")
    return f"`{shlex.join(command)}` exited with {status}.{ending}" if status else ""
