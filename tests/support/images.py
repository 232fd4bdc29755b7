"""LaSalle's image, built from a copy of the source.

LASALLE_TEST_BUILD_IMAGE, LASALLE_TEST_PYTHON_IMAGE   base images to use instead of the public ones
LASALLE_TEST_WHEELS                                   a folder to use instead of the package index
"""

import fcntl
import os
import re
import shutil
import subprocess
from pathlib import Path

from tests.support import packaging, tools

IMAGE = "lasalle:test"


def base_images() -> dict[str, str]:
    """The Dockerfile's build arguments."""
    defaults = re.findall(r"^ARG (\w+)=(.+)", (tools.ROOT / "Dockerfile").read_text(), re.MULTILINE)
    return {name: os.environ.get(f"LASALLE_TEST_{name}", image) for name, image in defaults}


def build(folder: Path) -> Path:
    """Builds IMAGE in that folder. The image is kept, as the cache of the next build."""
    command = [tools.program("docker"), "build", "--tag", IMAGE]
    for name, image in base_images().items():
        command += ["--build-arg", f"{name}={tools.docker_image(image)}"]
    packaging.copy_source(folder)
    if wheels := os.environ.get("LASALLE_TEST_WHEELS"):
        shutil.copytree(wheels, folder / "wheels")
    tools.CACHE.mkdir(exist_ok=True)
    # Test processes take turns, so that only the first compiles.
    with open(tools.CACHE / "image.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        built = subprocess.run([*command, str(folder)], capture_output=True, text=True)
    assert built.returncode == 0, built.stdout[-4000:] + built.stderr[-4000:]
    return folder
