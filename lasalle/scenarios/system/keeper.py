"""Runs a command, keeps the end of its output, and ends all that it started.

This is a program of its own, for three reasons. It adopts the command's orphans, so none escapes
by `setsid` or a double fork. It cleans up when its standard input closes, which also happens if
LaSalle is killed. And a flood of output takes no time from the exchange.

It imports nothing of LaSalle, so that it starts quickly. It writes a line of JSON when the
command has ended, and another when it has cleaned up.
"""

import ctypes
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil

KEPT_BYTES = 8192
LOOK_SECONDS = 0.02
# How long a process has between SIGTERM and SIGKILL.
GRACE_SECONDS = 2
# A process can outlast SIGKILL while it waits for a disk, or if it is another user's.
GIVE_UP_SECONDS = 10
_PR_SET_CHILD_SUBREAPER = 36


class Tail(threading.Thread):
    """Reads a pipe as fast as it is written, and keeps its last bytes."""

    def __init__(self, pipe: int) -> None:
        super().__init__(daemon=True)
        self.kept = b""
        self._pipe = pipe

    def run(self) -> None:
        while part := os.read(self._pipe, 1 << 16):
            self.kept = (self.kept + part[-KEPT_BYTES:])[-KEPT_BYTES:]


class Family:
    """A command's process, and all that descend from it."""

    def __init__(self, command: list[str]) -> None:
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        # Its input stays open and silent, since some programs take its end as the order to stop.
        self.head = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )

    def has_ended(self) -> bool:
        """Whether the command has failed, or has exited with 0 and left nothing running."""
        self._reap()
        status = self.head.poll()
        return status is not None and (status != 0 or not self._living())

    def is_frozen(self) -> bool:
        """Whether a signal such as SIGSTOP has stopped any of them."""
        return psutil.STATUS_STOPPED in map(_status, self._living())

    def end(self) -> None:
        began, asked = time.monotonic(), set()
        while (living := self._living()) and time.monotonic() - began < GIVE_UP_SECONDS:
            for process in living:
                with suppress(psutil.Error):
                    if time.monotonic() - began > GRACE_SECONDS:
                        process.kill()
                    elif process not in asked:
                        asked.add(process)
                        process.terminate()
                        process.resume()
            time.sleep(LOOK_SECONDS)
            self._reap()
        if sys.platform != "win32" and sys.platform != "linux":
            # Here orphans are not adopted, and only their process group leads to them.
            with suppress(OSError):
                os.killpg(self.head.pid, signal.SIGKILL)

    def _living(self) -> list[psutil.Process]:
        """Lists them, with those that are not yet reaped: one may have forked as it exited."""
        return psutil.Process().children(recursive=True)

    def _reap(self) -> None:
        if sys.platform == "win32":
            self.head.poll()
            return
        with suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == self.head.pid:
                    self.head.returncode = os.waitstatus_to_exitcode(ended[1])


def _status(process: psutil.Process) -> str:
    try:
        return process.status()
    except psutil.Error:
        return psutil.STATUS_DEAD


def _tell(**news: object) -> None:
    # Nobody listens if LaSalle has been killed.
    with suppress(OSError):
        os.write(sys.stdout.fileno(), f"{json.dumps(news)}\n".encode())


def _order_to_stop() -> threading.Event:
    """Returns an event that the end of standard input sets, as do SIGTERM and SIGINT."""
    stop = threading.Event()

    def watch_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    threading.Thread(target=watch_parent, daemon=True).start()
    for number in (signal.SIGTERM, signal.SIGINT):
        # The main thread may hold the event's lock when the signal comes.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


def main(command: list[str]) -> None:
    stop = _order_to_stop()
    try:
        family = Family(command)
    except OSError as error:
        return _tell(cannot_start=error.strerror or str(error))
    assert family.head.stdout
    tail = Tail(family.head.stdout.fileno())
    tail.start()
    try:
        while not stop.wait(LOOK_SECONDS):
            if family.has_ended():
                _tell(status=family.head.returncode)
                break
        frozen = family.is_frozen()
        # What it prints on being ended would push out what it had been doing.
        output = tail.kept if stop.is_set() else None
    finally:
        family.end()
    tail.join(GRACE_SECONDS)
    _tell(output=(tail.kept if output is None else output).decode(errors="replace"), frozen=frozen)


if __name__ == "__main__":
    main(sys.argv[1:])
