"""Runs `lasalle`: in a process of its own as a user does, or in this one to save its start."""

import io
import json
import logging
import os
import pty
import re
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from unittest import mock

from lasalle.cli import main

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


def in_this_process(*arguments, **variables):
    """As `lasalle`, but half a second sooner. It cannot show what a process prints as it exits."""
    words, output, errors = ["lasalle", *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", words),
        mock.patch.dict(os.environ, environment(**variables), clear=True),
        # With none of pytest's handlers, a warning goes to standard error as it does for a user.
        mock.patch.object(logging.root, "handlers", []),
        redirect_stdout(output),
        redirect_stderr(errors),
    ):
        status = 0
        try:
            main()
        except SystemExit as ending:
            status = ending.code
    return subprocess.CompletedProcess(words, status, output.getvalue(), errors.getvalue())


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


class Commands:
    """Sends command lines to an exchange, with `lasalle` or `in_this_process`."""

    def __init__(self, address, runner=in_this_process):
        self.address = address
        self.runner = runner

    def run(self, line, **variables):
        return self.runner(*shlex.split(line), LASALLE_ADDRESS=self.address, **variables)

    def ok(self, line, **variables):
        result = self.run(line, **variables)
        assert (result.returncode, result.stderr) == (0, "")
        return result.stdout

    def json(self, line):
        return json.loads(self.ok(f"{line} --json"))

    @contextmanager
    def started(self, line):
        """Gives the process of a command that is still running."""
        with subprocess.Popen(
            [*COMMAND, *shlex.split(line)],
            env=environment(LASALLE_ADDRESS=self.address),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process:
            try:
                yield process
            finally:
                process.terminate()


class Up(Commands):
    def __init__(self, process, banner, runner):
        super().__init__(re.search(r"session +(\S+)", banner)[1], runner)
        self.process = process
        self.banner = banner

    def stop(self, number=signal.SIGINT):
        """Stops it, which must go cleanly, and returns its complaints."""
        self.process.send_signal(number)
        _, errors = self.process.communicate(timeout=60)
        assert self.process.returncode == 0, errors
        return complaints(errors)


@contextmanager
def up(*arguments, folder=None, runner=in_this_process, **variables):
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
            yield Up(process, banner, runner)
        finally:
            process.terminate()
