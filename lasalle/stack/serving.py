"""One service in a process of its own."""

import asyncio
import importlib
import logging
import signal
from collections.abc import Callable
from contextlib import suppress

from lasalle_matching import is_compiled
from lasalle_rulebook import RulebookError
from lasalle_rulebook.errors import quoted
from lasalle_runtime.addresses import join_address
from lasalle_runtime.errors import StartupError
from lasalle_runtime.event_loop import race
from lasalle_runtime.faults import Faults
from lasalle_runtime.json_logging import log_as_json
from lasalle_runtime.memory import tune_memory
from lasalle_runtime.names import ALL_SERVICES, FRONT, GATEWAY, MATCHING
from lasalle_runtime.serving.metrics_port import MetricsServer
from lasalle_runtime.serving.server import Server, check_port
from lasalle_runtime.settings import Settings, load_settings
from lasalle_runtime.storage.interfaces import Backend
from lasalle_runtime.traffic import Traffic

logger = logging.getLogger(__name__)


async def start_server(
    service: str,
    settings: Settings,
    backend: Backend,
    wall_time: Callable[[], int] | None = None,
    *,
    listens: bool = True,
    faults: Faults | None = None,
    traffic: Traffic | None = None,
) -> Server:
    # A process loads only the service that it runs.
    build = importlib.import_module(f"lasalle_{service}.service").build
    try:
        server = Server(
            service,
            build,
            settings,
            backend,
            wall_time,
            listens=listens,
            faults=faults,
            traffic=traffic,
        )
    except RulebookError as error:
        raise StartupError(str(error)) from None
    starting = asyncio.create_task(server.start())
    try:
        await asyncio.shield(starting)
    except BaseException:
        # As when another service cannot start. Nobody else knows this one, whose port is open.
        await asyncio.wait([starting])
        await server.kill()
        raise
    return server


async def serve(service: str) -> None:
    """Runs a service from the LASALLE_* variables until SIGTERM or SIGINT."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        with suppress(NotImplementedError):  # Windows has no such handlers.
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    await serve_until(service, stop, lambda port: None)


async def serve_until(
    service: str, stop: asyncio.Event, on_ready: Callable[[int], None], faults: Faults | None = None
) -> None:
    # Imported here, so that an embedded exchange never loads Kafka's and Redis's clients.
    from lasalle_runtime.storage.deployed import open_deployed

    if service not in (*ALL_SERVICES, FRONT):
        raise StartupError(f"{quoted(service)} is not one of {', '.join(ALL_SERVICES)}, {FRONT}.")
    settings = load_settings(gateways=service == GATEWAY)
    log_as_json(service, settings.log_level)
    if service == MATCHING and not is_compiled():
        logger.info("The matching engine is not compiled, and will be slower.")
    if settings.metrics_port:
        check_port(settings.host, settings.metrics_port)
        MetricsServer(settings.host, settings.metrics_port).start()
    if service == FRONT:
        from lasalle.front.serving import serve_front

        return await race(serve_front(settings, on_ready), stop.wait())
    # Kafka can keep a start waiting, and a signal must end that too.
    opening = asyncio.ensure_future(open_deployed(settings))
    await race(opening, stop.wait())
    if opening.cancelled():
        return
    backend = opening.result()
    tune_memory()
    try:
        server = await start_server(service, settings, backend, faults=faults)

        async def run() -> None:
            await server.ready()
            logger.info("Ready on %s", join_address(settings.host, server.port))
            on_ready(server.port)
            await server.wait()

        try:
            await race(run(), stop.wait())
        finally:
            await server.stop()
    finally:
        await backend.close()
