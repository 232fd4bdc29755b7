"""Serves the browser console for an exchange that is already running."""

from typing import Annotated

import typer

from lasalle.cli.exchange import until_stopped
from lasalle.cli.options import (
    ADDRESS,
    DESK_TOKEN,
    SANDBOX_TOKENS,
    Address,
    trusted_certificates,
    whole_option,
)
from lasalle.cli.output import say


def console(
    address: Address = ADDRESS,
    host: Annotated[
        str, typer.Option(help="Where to listen. Beyond loopback, tokens travel unencrypted.")
    ] = "127.0.0.1",
    port: Annotated[int, whole_option("0 takes any free port.", 0, 65535)] = 7404,
) -> None:
    """Serve the browser console of a running exchange, until Ctrl-C."""
    until_stopped(_keep_serving(address, host, port, trusted_certificates()))


async def _keep_serving(address: str, host: str, port: int, certificates: bytes | None) -> None:
    import asyncio

    from lasalle.console import serving
    from lasalle_runtime.addresses import is_loopback

    offered = await _is_sandbox(address, certificates) and is_loopback(host)
    tokens = SANDBOX_TOKENS if offered else {}
    async with serving(
        address, host=host, port=port, sandbox_tokens=tokens, root_certificates=certificates
    ) as url:
        say(f"The console of {address} is at {url}\nCtrl-C stops it.")
        await asyncio.Event().wait()


async def _is_sandbox(address: str, certificates: bytes | None) -> bool:
    from lasalle.client.errors import Rejected
    from lasalle.client.exchange import connect_async

    try:
        async with connect_async(address, DESK_TOKEN, root_certificates=certificates, stream=False):
            return True
    except Rejected:
        return False
