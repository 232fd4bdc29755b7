"""LaSalle as users get it: a copy of the source, a git URL, and a wheel."""

import hashlib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import tools

PACKAGED = (
    "lasalle",
    "libs",
    "protos",
    "services",
    "pyproject.toml",
    "setup.py",
    "MANIFEST.in",
    "README.md",
    "LICENSE",
)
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


def git_url(folder: Path) -> str:
    """Commits a folder's files to a new repository, and returns the URL that pip takes for it."""
    git = [tools.program("git"), "-C", str(folder)]
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (("init",), ("add", "."), (*identity, "commit", "--no-gpg-sign", "-m", "All")):
        tools.run([*git, *command])
    return f"git+{folder.as_uri()}"


def wheel() -> Path:
    """Returns the wheel that pip builds from a git URL of the source archive's files.

    So one compilation shows that the archive is complete, and that pip compiles from git. It is
    done again only when the source has changed.
    """
    tools.c_compiler()
    digest = hashlib.sha256(sys.version.encode())
    for name in source_files(*PACKAGED):
        digest.update(name.encode() + (tools.ROOT / name).read_bytes())

    def build(folder: Path) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            source, unpacked = copy_source(Path(scratch, "source")), Path(scratch, "unpacked")
            tools.run([sys.executable, "-m", "build", "--sdist", str(source)], **QUICK_BUILD)
            (archive,) = source.glob("dist/*.tar.gz")
            unpacked.mkdir()
            tools.run(["tar", "-xzf", str(archive), "-C", str(unpacked), "--strip-components=1"])
            pip_wheel = [sys.executable, "-m", "pip", "wheel", "--no-deps", f"--wheel-dir={folder}"]
            tools.run([*pip_wheel, git_url(unpacked)], **QUICK_BUILD)

    (built,) = tools.cached(f"wheel-{digest.hexdigest()[:12]}", build).glob("*.whl")
    return built
