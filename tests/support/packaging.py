"""LaSalle as users get it: a copy of the source, and a wheel built from that."""

import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support import tools

PACKAGED = ("lasalle", "libs", "services", "pyproject.toml", "setup.py", "README.md", "LICENSE")
CONSTRAINTS = str(tools.ROOT / "constraints.txt")
PINNED = {"PIP_CONSTRAINT": CONSTRAINTS, "PIP_BUILD_CONSTRAINT": CONSTRAINTS}
# Optimizing takes most of a build's time. The other tests run on the optimized engine.
# Nor need pip write bytecode for every module of the tools, most of which are never imported.
QUICK_BUILD = PINNED | {"LASALLE_OPTIMIZE": "0", "PIP_COMPILE": "0"}


def source_files(*paths: str) -> list[str]:
    """The files that a commit of the working tree would hold."""
    command = [tools.program("git"), "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    listed = subprocess.run([*command, *paths], cwd=tools.ROOT, capture_output=True)
    if listed.returncode:
        raise tools.Unavailable("this is not a git checkout")
    return sorted(
        name for name in listed.stdout.decode().split("\0") if (tools.ROOT / name).is_file()
    )


def copy_source(folder: Path) -> Path:
    for name in source_files():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(tools.ROOT / name, folder / name)
    return folder


def wheel() -> Path:
    """The wheel with the compiled engine. It is built again only when the source has changed."""
    tools.c_compiler()
    digest = hashlib.sha256(sys.version.encode())
    for name in source_files(*PACKAGED):
        digest.update(name.encode() + (tools.ROOT / name).read_bytes())

    def build(folder: Path) -> None:
        source = copy_source(folder / "source")
        tools.run(
            [sys.executable, "-m", "build", "--outdir", str(folder), str(source)], **QUICK_BUILD
        )
        shutil.rmtree(source)

    (built,) = tools.cached(f"wheel-{digest.hexdigest()[:12]}", build).glob("*.whl")
    return built
