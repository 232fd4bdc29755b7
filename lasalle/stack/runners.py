"""The two ways to run a service locally: in this process, or in a child."""

import asyncio
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol, runtime_checkable

from pydantic import SecretStr

from lasalle.stack.serving import start_server
from lasalle_runtime.errors import StartupError
from lasalle_runtime.faults import Faults
from lasalle_runtime.names import SESSION
from lasalle_runtime.serving.server import STOP_SECONDS, Server
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Backend
from lasalle_runtime.traffic import Traffic


class Runner(Protocol):
    async def start(self, settings: Settings, faults: Faults, traffic: Traffic) -> int:
        """Returns its port once it is ready, or 0 if it has none of its own.

        A service in this process shares the faults and the traffic. A child is told the faults.
        """

    def tell(self, faults: Faults) -> None:
        """Has the service know the delays and outages that stand, if it is running."""

    async def wait(self) -> None:
        """Returns or raises when it has ended."""

    async def kill(self) -> None: ...

    async def stop(self) -> None: ...


@runtime_checkable
class Local(Protocol):
    """A runner whose service is in this process, where the one address calls it directly."""

    @property
    def server(self) -> Server | None: ...


class InProcess:
    def __init__(
        self, service: str, backend: Backend, wall_time: Callable[[], int] | None = None
    ) -> None:
        self._service = service
        self._backend = backend
        self._wall_time = wall_time
        self._server: Server | None = None

    @property
    def server(self) -> Server | None:
        return self._server

    async def start(self, settings: Settings, faults: Faults, traffic: Traffic) -> int:
        # Session's port is the one address, which the stack holds.
        self._server = await start_server(
            self._service,
            settings,
            self._backend,
            self._wall_time,
            listens=self._service != SESSION,
            faults=faults,
            traffic=traffic,
        )
        await self._server.ready()
        return self._server.port

    def tell(self, faults: Faults) -> None:
        """Does nothing, since the service shares them."""

    async def wait(self) -> None:
        if self._server:
            await self._server.wait()

    async def kill(self) -> None:
        if self._server:
            await self._server.kill()

    async def stop(self) -> None:
        if self._server:
            await self._server.stop()


class Child:
    def __init__(self, service: str) -> None:
        self._service = service
        self.process: asyncio.subprocess.Process | None = None

    async def start(
        self, settings: Settings, faults: Faults | None = None, traffic: Traffic | None = None
    ) -> int:
        self.process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "lasalle.stack.child", self._service),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=environment_of(settings),
            # Ctrl-C is for the parent, which stops its children in order.
            start_new_session=True,
        )
        self.tell(faults or Faults())
        line = await self._next_line()
        if not line.isdigit():
            raise StartupError(line or f"The {self._service} service ended as it started.")
        return int(line)

    def tell(self, faults: Faults) -> None:
        if self.process and self.process.stdin and not self.process.stdin.is_closing():
            self.process.stdin.write(f"{faults.dump()}\n".encode())

    async def wait(self) -> None:
        if line := await self._next_line():
            raise StartupError(line)

    async def kill(self) -> None:
        if self.process:
            with suppress(ProcessLookupError):
                self.process.kill()
            await self.process.wait()

    async def stop(self) -> None:
        if self.process and self.process.stdin:
            self.process.stdin.close()
            with suppress(TimeoutError):
                async with asyncio.timeout(2 * STOP_SECONDS):
                    await self.process.wait()
        await self.kill()

    async def _next_line(self) -> str:
        assert self.process and self.process.stdout
        return (await self.process.stdout.readline()).decode(errors="replace").strip()


def environment_of(settings: Settings) -> dict[str, str]:
    """Returns this process's environment, with the settings as LASALLE_* variables."""
    environment = dict(os.environ)
    for name, value in settings:
        if isinstance(value, SecretStr):
            value = value.get_secret_value()
        elif isinstance(value, tuple):
            value = ",".join(map(str, value))
        environment[f"LASALLE_{name.upper()}"] = "" if value is None else str(value)
    return environment
