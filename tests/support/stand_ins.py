"""Gathers in a folder what .ci/with-docker needs to build and compose images with no registry."""

import shutil
import sys
from pathlib import Path

from tests.support import packaging, tools


def gather(folder: Path) -> None:
    shutil.copytree(Path(tools.kafka_class_path()).parent, folder / "stand-ins" / "libs")
    plugins = folder / "client" / "cli-plugins"
    plugins.mkdir(parents=True)
    (plugins / "docker-compose").symlink_to(tools.compose_plugin())
    download = [sys.executable, "-m", "pip", "download", "--only-binary=:all:"]
    tools.run(
        [*download, f"--dest={folder / 'wheels'}", str(packaging.wheel())], **packaging.PINNED
    )


if __name__ == "__main__":
    try:
        gather(Path(sys.argv[1]))
    except tools.Unavailable as error:
        sys.exit(str(error))
