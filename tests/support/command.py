"""Runs `lasalle` as a user does: in a process of its own."""

import os
import pty
import re
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from dataclasses import dataclass

COMMAND = [sys.executable, "-m", "lasalle"]


def environment(**variables):
    ours = ("LASALLE_", "GRPC_")
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(ours)}
    return {**inherited, **variables}


def lasalle(*arguments, **variables):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=environment(**variables),
        capture_output=True,
        text=True,
        timeout=240,
    )


def as_flags(options):
    """Turns {"kafka": ADDRESS} into ["--kafka", ADDRESS]."""
    return [word for name, value in options.items() for word in (f"--{name}", value)]


def on_terminal(*arguments, **variables):
    """Its standard output, and what it drew on the terminal that is its standard error."""
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        env=environment(TERM="xterm", **variables),
        stdout=subprocess.PIPE,
        stderr=terminal,
        text=True,
    ) as process:
        os.close(terminal)
        drawn = b""
        # Linux ends a terminal's output with an error.
        with open(screen, "rb", buffering=0) as reader, suppress(OSError):
            while part := reader.read(4096):
                drawn += part
        return process.stdout.read(), drawn.decode()


def complaints(errors):
    """The lines of standard error, but for the notice that the engine is not compiled."""
    return [line for line in errors.splitlines() if "is interpreted" not in line]


def only_complaint(result, status):
    assert (result.returncode, result.stdout) == (status, ""), result.stderr
    lines = complaints(result.stderr)
    assert len(lines) == 1, result.stderr
    return lines[0]


@contextmanager
def held_port(listening):
    """A loopback port of our own, which either is taken or refuses every connection."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        if listening:
            holder.listen()
        yield holder.getsockname()[1]


@dataclass
class Up:
    process: subprocess.Popen
    banner: str

    @property
    def address(self):
        return re.search(r"session +(\S+)", self.banner)[1]

    def run(self, line, **variables):
        return lasalle(*shlex.split(line), LASALLE_ADDRESS=self.address, **variables)

    def ok(self, line, **variables):
        result = self.run(line, **variables)
        assert (result.returncode, result.stderr) == (0, "")
        return result.stdout

    def stop(self, number=signal.SIGINT):
        """Stops it, which must go cleanly, and returns its complaints."""
        self.process.send_signal(number)
        _, errors = self.process.communicate(timeout=60)
        assert self.process.returncode == 0, errors
        return complaints(errors)


@contextmanager
def up(*arguments, folder=None, **variables):
    with subprocess.Popen(
        [*COMMAND, "up", "--port", "0", *map(str, arguments)],
        cwd=folder,
        env=environment(**variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            banner = ""
            while "Ctrl-C" not in banner:
                line = process.stdout.readline()
                assert line, process.stderr.read()
                banner += line
            yield Up(process, banner)
        finally:
            process.terminate()
