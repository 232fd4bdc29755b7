"""A service in a process of its own, forked from one that has already imported it.

Starting Python and importing take most of the time of a short test on Kafka, four times over.
"""

import asyncio
import multiprocessing
import os
from contextlib import suppress

from lasalle.stack.runners import environment_of
from lasalle.stack.serving import serve_until
from lasalle_runtime import event_loop
from lasalle_runtime.faults import Faults
from lasalle_runtime.names import SERVICES

# The server only imports. It starts no thread and opens no channel, so it is safe to fork.
CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(
    [
        "lasalle.stack.runners",
        "lasalle_rulebook.loading",
        "lasalle_runtime.storage.deployed",
        *(f"lasalle_{service}.service" for service in SERVICES),
    ]
)


class Forked:
    """A Runner in the place of `Child`. Its standard error is added to the file `errors`."""

    def __init__(self, errors, service):
        self._errors = errors
        self._service = service
        self.process = None

    async def start(self, settings, faults=None, traffic=None):
        self._pipe, theirs = CONTEXT.Pipe()
        arguments = (self._service, environment_of(settings), theirs, self._errors)
        self.process = CONTEXT.Process(target=_serve, args=arguments)
        with theirs:
            self.process.start()
        self.tell(faults or Faults())
        await _readable(self._pipe.fileno())
        return self._pipe.recv()

    def tell(self, faults):
        with suppress(OSError):  # It is down.
            self._pipe.send(faults.dump())

    async def wait(self):
        await _readable(self.process.sentinel)

    async def kill(self):
        if self.process:
            self.process.kill()
        await self.stop()

    async def stop(self):
        if self.process:
            self._pipe.close()
            await asyncio.to_thread(self.process.join)


def _serve(service, variables, parent, errors):
    """Sends its port when it is ready, and stops when the parent closes the pipe or dies."""

    async def serve():
        stop, faults = asyncio.Event(), Faults()

        def listen():
            try:
                faults.load(parent.recv())
            except (EOFError, OSError):
                stop.set()

        asyncio.get_running_loop().add_reader(parent.fileno(), listen)
        await serve_until(service, stop, parent.send, faults)

    os.environ.clear()
    os.environ.update(variables)
    os.dup2(os.open(errors, os.O_WRONLY | os.O_APPEND), 2)
    event_loop.run(serve())


async def _readable(descriptor):
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(descriptor, ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(descriptor)
