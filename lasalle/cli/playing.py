"""What `run` and `drill` share: the command after `--`, the verdicts and the exit status."""

import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from lasalle.cli.desk import warn_skipped
from lasalle.cli.exchange import until_stopped, warn_if_interpreted
from lasalle.cli.options import real_seconds
from lasalle.cli.output import say

if TYPE_CHECKING:
    from lasalle.scenarios.junit import Case
    from lasalle.scenarios.results import Result
    from lasalle.scenarios.scenario import Scenario
    from lasalle.scenarios.system.presence import Launch
    from lasalle.scenarios.venues import Venue

FAILED = 1
INTERRUPTED = 130
MAX_TIMEOUT_SECONDS = 3600

_COMMAND = "lasalle.command"


def _seconds(value: object) -> float:
    try:
        seconds = real_seconds(value)
    except typer.BadParameter:
        seconds = math.nan
    if not 0 < seconds <= MAX_TIMEOUT_SECONDS:
        raise typer.BadParameter(f"give seconds above 0 and up to {MAX_TIMEOUT_SECONDS}.")
    return seconds


Junit = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also write the results as JUnit XML.")
]
Timeout = Annotated[
    float,
    typer.Option(
        parser=_seconds, metavar="SECONDS", help="How long the system has to send its first order."
    ),
]
Story = Annotated[bool, typer.Option("--story", help="Tell what happens.")]


class WithCommand(TyperCommand):
    """Keeps the words after `--` apart, where Typer would add them to the other arguments."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        ctx.meta[_COMMAND] = args[end + 1 :]
        return super().parse_args(ctx, args[:end])

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "[-- COMMAND...]"]


def command_of(context: typer.Context) -> list[str]:
    return list(context.meta[_COMMAND])


def play_all(
    scenarios: "Sequence[Scenario]",
    venue: "Venue",
    launch: "Launch",
    *,
    noun: str,
    heading: "Callable[[Scenario, Result], str]",
    name: "Callable[[Scenario], str]",
    junit: Path | None,
    story: bool,
) -> None:
    """Plays each and prints its verdict. Exits with 1 unless all hold, or 130 if interrupted."""
    from lasalle.scenarios.junit import Case, junit_file
    from lasalle.scenarios.runner import play

    cases = [Case(name(scenario), scenario.path) for scenario in scenarios]

    async def play_one(scenario: "Scenario", case: "Case") -> None:
        began = time.monotonic()
        try:
            case.result = await play(scenario, venue, launch, say if story else None)
        except Exception as error:
            case.error = str(error) or type(error).__name__
            raise
        finally:
            case.seconds = time.monotonic() - began
        _say_verdict(heading(scenario, case.result), case.result, "\n" if story else "")

    async def play_each() -> None:
        for scenario, case in zip(scenarios, cases, strict=True):
            await play_one(scenario, case)

    with junit_file(junit, f"lasalle.{noun}", cases):
        warn_if_interpreted()
        until_stopped(play_each())
    held = [case.result.failure is None for case in cases if case.result]
    if len(held) < len(cases):
        raise typer.Exit(INTERRUPTED)
    if len(held) > 1:
        say(f"{sum(held)} of {len(held)} {noun} hold.")
    if not all(held):
        raise typer.Exit(FAILED)


def _say_verdict(heading: str, result: "Result", gap: str) -> None:
    warn_skipped(result.skipped)
    lines = result.failure.lines() if result.failure else []
    lines += [f"note      {note}" for note in result.notes]
    body = "".join(f"\n      {line}".rstrip(" ") for line in lines)
    say(f"{gap}{'FAIL' if result.failure else 'ok':6}{heading}{body}{gap}")
