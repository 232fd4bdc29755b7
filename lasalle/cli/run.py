"""Plays scenario files."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lasalle.cli.options import DESK_TOKEN, Kafka, Redis, trusted_certificates
from lasalle.cli.output import warn
from lasalle.cli.playing import Junit, Story, Timeout, command_of, play_all
from lasalle.scenarios.system import FIRST_ORDER_SECONDS

if TYPE_CHECKING:
    from lasalle.scenarios.results import Result
    from lasalle.scenarios.scenario import Scenario
    from lasalle.scenarios.venues import Venue

BAD_FILE = 2
SUFFIXES = (".yaml", ".yml")


def run(
    context: typer.Context,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="PATH...", help="Scenarios in YAML, or folders of them."),
    ] = None,
    kafka: Kafka = None,
    redis: Redis = None,
    story: Story = False,
    junit: Junit = None,
    timeout: Timeout = FIRST_ORDER_SECONDS,
    # It is not read from LASALLE_ADDRESS, lest a run move the clock of an exchange by accident.
    address: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Play on this running exchange.")
    ] = None,
    token: Annotated[
        str | None,
        typer.Option(
            "--token", metavar="TOKEN", help="With --address: the Trade Desk's, or LASALLE_TOKEN."
        ),
    ] = None,
    reset: Annotated[
        bool, typer.Option("--reset", help="With --address: wipe the exchange before each one.")
    ] = False,
) -> None:
    """Play scenarios, each on a fresh exchange. Exits 0 if all hold, 1 if not, 2 for a bad file.

    COMMAND is started for each scenario that has a `system`.
    """
    from lasalle.scenarios.system.presence import Launch

    paths, command = files or [], command_of(context)
    # `--` may also stand before paths, as it does in any other command.
    if all(Path(word).suffix.lower() in SUFFIXES or os.path.isdir(word) for word in command):
        paths, command = [*paths, *map(Path, command)], []
    if not paths:
        raise ValueError("Name a scenario file, or a folder of them.")
    venue = _venue(address, token, kafka, redis, reset=reset, has_system=not command)
    scenarios = _load([file for path in paths for file in _scenarios_in(path)])
    with_system = [scenario for scenario in scenarios if scenario.system]
    if command and not with_system:
        raise ValueError("No scenario has a `system` that the command after `--` could play.")
    if with_system and not command and address is None:
        raise ValueError(
            f"{with_system[0].path} has a `system`. Give its command after `--`, or with "
            "--address the exchange on which it is running."
        )
    play_all(
        scenarios,
        venue,
        Launch(command, timeout),
        noun="scenarios",
        heading=_heading,
        name=lambda scenario: scenario.name,
        junit=junit,
        story=story,
    )


def _venue(
    address: str | None,
    token: str | None,
    kafka: str | None,
    redis: str | None,
    *,
    reset: bool,
    has_system: bool,
) -> "Venue":
    from lasalle.scenarios.venues import Fresh, Running

    if address is None:
        if token is not None or reset:
            raise ValueError("--token and --reset are for a running exchange; give its --address.")
        return Fresh(kafka, redis)
    if kafka or redis:
        raise ValueError("--kafka and --redis are for a fresh exchange; leave out --address.")
    token = token or os.environ.get("LASALLE_TOKEN") or DESK_TOKEN
    return Running(address, token, reset, trusted_certificates(), has_system)


def _heading(scenario: "Scenario", result: "Result") -> str:
    if result.failure:
        return f"{scenario.path}:{result.failure.line}: {scenario.name}"
    return f"{scenario.path}: {scenario.name} ({len(scenario.steps)} steps)"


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
