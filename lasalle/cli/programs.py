"""Runs a user's command for `clock`, `fault` and `wait`, and ends it if they are stopped."""

import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    from subprocess import Popen

_GRACE_SECONDS = 2
_SIGNALED = 128


@contextmanager
def cleans_up_on_signals() -> Iterator[None]:
    """Has SIGTERM and a closed terminal leave the block as Ctrl-C does, by an exception."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # One that is ignored, as under nohup, stays so.
    before = {
        number: signal.signal(number, exit_on_signal)
        for number in numbers
        if signal.getsignal(number) is not signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def exit_on_signal(number: int, _: object) -> None:
    sys.exit(_SIGNALED + number)


def check_program(words: Sequence[str]) -> None:
    import shutil

    if not shutil.which(words[0]):
        raise ValueError(
            f"{words[0]!r} is not a program. Give a command as separate words, after --."
        )


def run_program(
    command: str | Sequence[str],
    *,
    output: IO[Any] | int | None = None,
    timeout: float | None = None,
    **variables: str,
) -> int | None:
    """Returns a command's exit status, or None if time ran out. Text is given to the shell."""
    import subprocess

    with cleans_up_on_signals():
        try:
            process = subprocess.Popen(
                command,
                shell=isinstance(command, str),
                env=os.environ | variables,
                stdout=output,
                stderr=output,
                # So that all it has started can be ended with it.
                start_new_session=True,
            )
        except OSError as error:
            raise ValueError(f"Cannot run {error.filename!r}: {error.strerror}.") from None
        try:
            status = process.wait(timeout)
        except subprocess.TimeoutExpired:
            return None
        finally:
            if process.returncode is None:
                _end(process)
    return status if status >= 0 else _SIGNALED - status


def _end(process: "Popen[bytes]") -> None:
    """Ends a process and its group: by asking, and after a while by force."""
    from subprocess import TimeoutExpired

    if sys.platform == "win32":
        process.kill()
    else:
        try:
            with suppress(ProcessLookupError, TimeoutExpired):
                os.killpg(process.pid, signal.SIGTERM)
                process.wait(_GRACE_SECONDS)
        finally:
            # macOS refuses a signal to a group whose processes have all ended.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
    process.wait()
