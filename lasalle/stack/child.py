"""A service as the child of a local stack.

It writes its port when it is ready, or why it cannot start. It stops when its standard input
closes, which also happens if the parent is killed.
"""

import asyncio
import os
import sys
import threading

from lasalle.stack.serving import serve_until
from lasalle_runtime import event_loop
from lasalle_runtime.errors import StartupError


async def main(service: str) -> None:
    stop = asyncio.Event()
    loop = asyncio.get_running_loop()

    def watch_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        loop.call_soon_threadsafe(stop.set)

    threading.Thread(target=watch_parent, daemon=True).start()
    await serve_until(service, stop, lambda port: print(port, flush=True))


if __name__ == "__main__":
    try:
        event_loop.run(main(sys.argv[1]))
    except StartupError as error:
        print(error, flush=True)
        sys.exit(1)
