"""Plays scenario files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lasalle.cli.desk import warn_skipped
from lasalle.cli.exchange import until_stopped, warn_if_interpreted
from lasalle.cli.options import Kafka, Redis
from lasalle.cli.output import say, warn

if TYPE_CHECKING:
    from lasalle.scenarios.scenario import Scenario

FAILED = 1
BAD_FILE = 2
INTERRUPTED = 130
SUFFIXES = (".yaml", ".yml")


def run(
    files: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Scenarios in YAML, or folders of them.")
    ],
    kafka: Kafka = None,
    redis: Redis = None,
    story: Annotated[bool, typer.Option("--story", help="Tell what happens.")] = False,
) -> None:
    """Play scenarios, each on a fresh exchange. Exits 0 if all hold, 1 if not, 2 for a bad file."""
    scenarios = _load([file for path in files for file in _scenarios_in(path)])
    warn_if_interpreted()
    held: list[bool] = []

    async def play_all() -> None:
        for scenario in scenarios:
            held.append(await _play(scenario, kafka, redis, story))

    until_stopped(play_all())
    if len(held) < len(scenarios):
        raise typer.Exit(INTERRUPTED)
    if len(held) > 1:
        say(f"{sum(held)} of {len(held)} scenarios hold.")
    if not all(held):
        raise typer.Exit(FAILED)


def _scenarios_in(path: Path) -> list[Path]:
    """Returns the YAML files in and below a folder, but for hidden ones. A file is itself."""
    if not path.is_dir():
        return [path]
    found = sorted(
        file
        for file in path.rglob("*")
        if file.suffix.lower() in SUFFIXES
        and not file.is_dir()
        and not any(part.startswith(".") for part in file.relative_to(path).parts)
    )
    if not found:
        raise ValueError(f"The folder {path} has no scenario: no file ends in .yaml or .yml.")
    return found


def _load(files: list[Path]) -> "list[Scenario]":
    """Reports every bad file before any is played."""
    from lasalle.files.text import FileError
    from lasalle.scenarios.scenario import load_scenario

    scenarios = []
    for file in files:
        try:
            scenarios.append(load_scenario(file))
        except FileError as error:
            warn(str(error))
    if len(scenarios) < len(files):
        raise typer.Exit(BAD_FILE)
    return scenarios


async def _play(scenario: "Scenario", kafka: str | None, redis: str | None, story: bool) -> bool:
    from lasalle.scenarios.runner import play

    result = await play(scenario, kafka=kafka, redis=redis, say=say if story else None)
    warn_skipped(result.skipped)
    gap = "\n" if story else ""
    if failure := result.failure:
        say(f"{gap}FAIL  {scenario.path}:{failure.line}: {scenario.name}")
        say(f"      expected  {failure.expected}\n      happened  {failure.happened}{gap}")
    else:
        say(f"{gap}ok    {scenario.path}: {scenario.name} ({len(scenario.steps)} steps){gap}")
    return failure is None
