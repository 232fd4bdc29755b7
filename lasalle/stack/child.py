"""A service as the child of a local stack.

It writes its port when it is ready, or why it cannot start. Each line of its standard input has the
faults that stand. It stops when that closes, which also happens if the parent is killed.
"""

import asyncio
import sys
import threading

from lasalle.stack.serving import serve_until
from lasalle_runtime import event_loop
from lasalle_runtime.errors import StartupError
from lasalle_runtime.faults import Faults


async def main(service: str) -> None:
    stop = asyncio.Event()
    loop, faults = asyncio.get_running_loop(), Faults()

    def watch_parent() -> None:
        # Not sys.stdin, whose lock this thread would hold while Python exits.
        with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as lines:
            for line in lines:
                loop.call_soon_threadsafe(faults.load, line.decode())
        loop.call_soon_threadsafe(stop.set)

    threading.Thread(target=watch_parent, daemon=True).start()
    await serve_until(service, stop, lambda port: print(port, flush=True), faults)


if __name__ == "__main__":
    try:
        event_loop.run(main(sys.argv[1]))
    except StartupError as error:
        print(error, flush=True)
        sys.exit(1)
