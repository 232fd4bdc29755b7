"""Tries a firm's own system on CFE's hard days."""

from dataclasses import replace
from typing import Annotated

import typer

from lasalle.cli.output import say
from lasalle.cli.playing import Junit, Story, Timeout, command_of, play_all
from lasalle.scenarios.system import FIRST_ORDER_SECONDS


def drill(
    context: typer.Context,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="The drills; by default all.")
    ] = None,
    list_them: Annotated[
        bool, typer.Option("--list", help="List the drills, and play none.")
    ] = False,
    gateways: Annotated[
        bool, typer.Option("--gateways", help="Try a system that speaks BOE, and PITCH or TOP.")
    ] = False,
    junit: Junit = None,
    timeout: Timeout = FIRST_ORDER_SECONDS,
    story: Story = False,
) -> None:
    """Try a trading system on hard days. Exits 0 if every drill holds, 1 if not.

    For each drill, COMMAND is started on a fresh exchange, with LASALLE_ADDRESS, LASALLE_TOKEN and
    LASALLE_SYMBOL set. It fails if it sends no order, if it ends, or if it is refused in a way
    that the calendar or the feed had foretold.

    With --gateways it is also given logins and feeds, in LASALLE_BOE_*, LASALLE_PITCH_* and
    LASALLE_TOP_*, and the drills of the gateway are played too.
    """
    from lasalle.drills import find_drills
    from lasalle.scenarios.source import Source

    command = command_of(context)
    if not command and not list_them:
        raise ValueError(
            "Give the system's command after `--`, as in `lasalle drill -- python system.py`."
        )
    files = find_drills(names or (), gateways=gateways or list_them)
    if list_them:
        width = max(len(file.stem) for file in files)
        say("\n".join(f"{file.stem:{width}}  {Source(file).content['name']}" for file in files))
        return

    from lasalle.scenarios.scenario import load_scenario
    from lasalle.scenarios.system.presence import Launch
    from lasalle.scenarios.venues import Fresh

    drills = [load_scenario(file) for file in files]
    play_all(
        [replace(one, gateways=True) for one in drills] if gateways else drills,
        Fresh(),
        Launch(command, timeout),
        noun="drills",
        heading=lambda scenario, _: f"{scenario.path.stem}: {scenario.name}",
        name=lambda scenario: scenario.path.stem,
        junit=junit,
        story=story,
    )
