"""The system's command while it runs: whether it has ended, and what it printed last."""

import asyncio
import json
import os
import re
import signal
import sys
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

from lasalle_rulebook.errors import quoted

SHOWN_LINES = 15
SHOWN_COLUMNS = 300

_KEEPER = Path(__file__).with_name("keeper.py")
# Colours, cursor moves and window titles.
_ESCAPES = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)")


class Process:
    def __init__(self, program: str) -> None:
        self._program = program
        # How the command ended by itself, such as "exited with status 1". Empty while it runs.
        self.ending = ""
        self.status: int | None = None
        # These are known once it has been ended.
        self.has_started = False
        self.output = ""
        self.frozen = False

    async def listen(self, keeper: asyncio.subprocess.Process) -> None:
        """Takes the keeper's news, until it has cleaned up and gone."""
        assert keeper.stdout
        async for line in keeper.stdout:
            news = json.loads(line)
            if "cannot_start" in news:
                self.ending = f"could not be started: {self._why_not(news['cannot_start'])}"
            elif "status" in news:
                self.status, self.ending = news["status"], _spell_ending(news["status"])
            else:
                self.output, self.frozen = _last_lines(news["output"]), news["frozen"]
                self.has_started = True
        if status := await keeper.wait():
            self.ending = self.ending or f"was lost: its parent process {_spell_ending(status)}"

    def _why_not(self, cause: str) -> str:
        if cause != os.strerror(2):
            return f"{quoted(self._program)}: {cause}"
        if os.path.isfile(self._program) and os.path.dirname(self._program):
            return f"the interpreter in the first line of {quoted(self._program)} was not found"
        hint = "; give the command as separate words" if " " in self._program else ""
        return f"{quoted(self._program)} was not found{hint}"


@asynccontextmanager
async def started(command: Sequence[str], variables: Mapping[str, str]) -> AsyncIterator[Process]:
    """Runs a command for the length of a block. Then nothing that it started is left."""
    keeper = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", str(_KEEPER), *command),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        # Python would hold back its last output in a buffer, and lose it on being ended.
        env={"PYTHONUNBUFFERED": "1", **os.environ, **variables},
        # Ctrl-C is for this process, which then has the keeper clean up.
        start_new_session=True,
    )
    assert keeper.stdin
    process = Process(command[0])
    listening = asyncio.create_task(process.listen(keeper))
    try:
        yield process
    finally:
        keeper.stdin.close()
        try:
            await asyncio.shield(listening)
        except asyncio.CancelledError:
            await listening
            raise


def _spell_ending(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    names = {number.value: number.name for number in signal.Signals}
    return f"was killed by {names.get(-status, f'signal {-status}')}"


def _last_lines(output: str) -> str:
    lines = re.split(r"\r\n|[\r\n]", _ESCAPES.sub("", output).expandtabs().rstrip())
    return "\n".join(
        line if len(line) <= SHOWN_COLUMNS else f"...{line[-SHOWN_COLUMNS:]}"
        for line in lines[-SHOWN_LINES:]
    )
