"""Runs a Markdown page's fenced blocks as printed, in order, in one empty folder.

A block takes part by a word after its language, which a Markdown viewer does not show:

    sh run, python run   is run, and must succeed
    sh fails             is run, and must fail
    sh server            is a `lasalle up` that runs until the next one, or the end of the page
    LANGUAGE file=NAME   is saved under that name
    text output          each line is in what the block before it printed; "..." is any text

A server takes free ports, and its address stands in for the default one in later blocks.
"""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from tests.cli.command import environment, up

DEFAULT_ADDRESS = "127.0.0.1:7400"
TIMEOUT_SECONDS = 240

# Only those that the docs use: the others would add a second to each run.
_PLUGINS = {
    "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    "PYTEST_PLUGINS": "lasalle.testing.plugin,pytest_asyncio.plugin,xdist.plugin",
}
_BLOCK = re.compile(r"^```(\w+) (\S+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def user_environment(**variables: str) -> dict[str, str]:
    """That of a user whose virtual environment is active, whether or not LaSalle is installed."""
    kept = {key: value for key, value in environment().items() if not key.startswith("PYTEST_")}
    path = f"{Path(sys.executable).parent}:{kept['PATH']}"
    return kept | {"PATH": path} | _PLUGINS | variables


def run(command: list[str], folder: Path, *, fails: bool = False, **variables: str) -> str:
    done = subprocess.run(
        command,
        cwd=folder,
        env=user_environment(**variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=TIMEOUT_SECONDS,
    )
    assert bool(done.returncode) == fails, f"{command[-1]}\n{done.stdout}"
    return done.stdout


def blocks(page: Path) -> list[tuple[str, str, str]]:
    """The language, the word and the text of each block that takes part."""
    return _BLOCK.findall(page.read_text(encoding="utf-8"))


def follow(page: Path, folder: Path) -> None:
    # Nothing is an address until the page starts a server, so no other exchange is ever called.
    printed, address = "", "no-server"
    with ExitStack() as server:
        for language, word, text in blocks(page):
            match language, *word.split("="):
                case _, "file", name:
                    (folder / name).write_text(text, encoding="utf-8")
                case "sh", "server":
                    server.close()
                    program, command, *arguments = shlex.split(text.replace("\\\n", ""))
                    assert (Path(program).name, command) == ("lasalle", "up")
                    started = server.enter_context(up(*arguments, folder=folder))
                    printed, address = started.banner, started.address
                case "sh" | "python", "run" | "fails":
                    shell = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
                    command = [*shell, "-c", text.replace(DEFAULT_ADDRESS, address)]
                    printed = run(command, folder, fails=word == "fails", LASALLE_ADDRESS=address)
                case "text", "output":
                    _check_output(text.replace(DEFAULT_ADDRESS, address), printed)
                case _:
                    raise AssertionError(f"{page.name} has a block marked {language} {word}.")


def _check_output(shown: str, printed: str) -> None:
    for line in shown.splitlines():
        pattern = ".*".join(map(re.escape, line.strip().split("...")))
        assert re.search(pattern, printed), f"The page shows\n{line}\nbut it printed\n{printed}"
