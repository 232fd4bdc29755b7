"""Runs a Markdown page's fenced blocks as printed, in order, in one empty folder.

A block takes part by a word after its language, which a Markdown viewer does not show:

    sh run, python run   is run, and must succeed
    sh fails             is run, and must fail
    sh server            is a `lasalle up` that runs until the next one, or the end of the page
    LANGUAGE file=NAME   is saved under that name
    text output          each line is in what the block before it printed; "..." is any text

A server takes free ports, and its addresses stand in for the default ones in later blocks.
"""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from lasalle_runtime.names import DEFAULT_PORTS, SERVICES
from tests.support import tools
from tests.support.command import environment, up
from tests.support.needs import need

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
    printed, addresses = "", dict.fromkeys(SERVICES, "no-server")
    with ExitStack() as server:
        for language, word, text in blocks(page):
            for service, address in addresses.items():
                text = text.replace(f"127.0.0.1:{DEFAULT_PORTS[service]}", address)
            if word == "run" and "grpcurl " in text:
                text = text.replace("grpcurl ", f"{need(tools.grpcurl)} ")
            match language, *word.split("="):
                case _, "file", name:
                    (folder / name).write_text(text, encoding="utf-8")
                case "sh", "server":
                    server.close()
                    program, command, *arguments = shlex.split(text.replace("\\\n", ""))
                    assert (Path(program).name, command) == ("lasalle", "up")
                    started = server.enter_context(up(*arguments, folder=folder))
                    printed = started.banner
                    addresses = {
                        one: re.findall(rf"  {one} +(\S+)", printed)[0] for one in SERVICES
                    }
                case "sh" | "python", "run" | "fails":
                    shell = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
                    command = [*shell, "-c", text]
                    session = addresses["session"]
                    printed = run(command, folder, fails=word == "fails", LASALLE_ADDRESS=session)
                case "text", "output":
                    _check_output(text, printed)
                case _:
                    raise AssertionError(f"{page.name} has a block marked {language} {word}.")


def _check_output(shown: str, printed: str) -> None:
    for line in shown.splitlines():
        pattern = ".*".join(map(re.escape, line.strip().split("...")))
        assert re.search(pattern, printed), f"The page shows\n{line}\nbut it printed\n{printed}"
