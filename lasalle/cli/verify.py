"""Audits the journals."""

from contextlib import AsyncExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lasalle.cli.options import Json
from lasalle.cli.output import progress, say, say_records

if TYPE_CHECKING:
    from lasalle.verify import Finding


def verify(
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="An embedded exchange's folder.")
    ] = None,
    kafka: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="A deployed exchange's broker.")
    ] = None,
    namespace: Annotated[str, typer.Option(help="With --kafka: which exchange.")] = "lasalle",
    redis: Annotated[
        str | None, typer.Option(metavar="URL", help="With --kafka: also check its snapshots.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Audit the journals: run the inputs again and compare. Exits 1 on a difference."""
    from lasalle_runtime import event_loop

    findings = event_loop.run(_audit(data, kafka, redis, namespace))
    faults = [f"{one.journal}: {one.fault}" for one in findings if one.fault]
    say_records(findings, "journal records commands trades", as_json)
    if not as_json:
        for one in findings:
            if one.folded:
                say(
                    f"{one.journal}: {one.folded:,} records follow the rules of an earlier "
                    "release, so they were only checked against themselves."
                )
        say("\n".join(faults) or "Every journal holds.")
    raise typer.Exit(bool(faults))


async def _audit(
    data: Path | None, kafka: str | None, redis: str | None, namespace: str
) -> "list[Finding]":
    from lasalle import verify
    from lasalle_runtime.json_logging import quiet_libraries
    from lasalle_runtime.names import ALL_JOURNALS, GATEWAY, JOURNALS

    quiet_libraries()
    findings = []
    async with AsyncExitStack() as exits:
        log = await verify.open_log(data, kafka, namespace)
        exits.push_async_callback(log.close)
        if snapshots := await verify.open_snapshots(data, redis, namespace):
            exits.push_async_callback(snapshots.close)
        for journal in ALL_JOURNALS if await log.has(GATEWAY) else JOURNALS:
            with progress(f"Replaying {journal}") as show:
                findings.append(await verify.verify(log, journal, show, snapshots))
    return findings
