"""Finds or obtains the programs that tests use. Each finder raises Unavailable if it cannot."""

import fcntl
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import docker
from docker.errors import DockerException, ImageNotFound

ROOT = Path(__file__).resolve().parents[2]
CACHE = ROOT / ".cache"
OBTAIN_TIMEOUT_SECONDS = 900

KAFKA_VERSION = "4.1.1"
KAFKA_JAVA_VERSION = 17
REDIS_PACKAGE = "redis-server=8.8.0"
COMPOSE_PACKAGE = "docker-compose=5.5.1"
KUBERNETES_PACKAGES = ("kubernetes-server=1.34.3", "kubernetes-client=1.34.3", "etcd=3.4.16")
GRPCURL_MODULE = "github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.9.3"
KUSTOMIZE_MODULE = "sigs.k8s.io/kustomize/kustomize/v5@v5.8.2"


class Unavailable(Exception):
    """This machine lacks something and cannot obtain it. The message says what and why."""


def program(*names: str) -> str:
    """The path of the first of these programs that is on PATH."""
    for name in names:
        if path := shutil.which(name):
            return path
    raise Unavailable(f"{' or '.join(names)} is not on PATH")


def buf() -> str:
    return shutil.which("buf", path=Path(sys.executable).parent) or program("buf")


def grpcurl() -> str:
    return _go_program("grpcurl", GRPCURL_MODULE)


def kustomize() -> str:
    return _go_program("kustomize", KUSTOMIZE_MODULE)


def chromium() -> str:
    return program("chromium", "chromium-browser", "google-chrome")


def c_compiler() -> str:
    """The compiler that setuptools would build the engine with."""
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise Unavailable("Python's C headers are not installed")
    return program((os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0])


def docker_engine() -> docker.DockerClient:
    """A client of a running engine. The caller closes it."""
    try:
        return docker.from_env()  # It asks the engine for its version.
    except DockerException as error:
        raise Unavailable("no Docker engine answers") from error


def docker_image(name: str) -> str:
    with closing(docker_engine()) as engine:
        try:
            try:
                engine.images.get(name)
            except ImageNotFound:
                engine.images.pull(name)
        except DockerException as error:
            raise Unavailable(f"the image {name} cannot be pulled") from error
    return name


def docker_compose() -> list[str]:
    """Returns the command of Compose v2 or later, which is a plugin of Docker's client."""
    command = [program("docker"), "compose"]
    if subprocess.run([*command, "version"], capture_output=True).returncode:
        raise Unavailable("Docker's Compose plugin is not installed")
    return command


def java() -> str:
    path = program("java")
    banner = subprocess.run([path, "-version"], capture_output=True, text=True).stderr
    version = re.search(r'version "(\d+)', banner)
    if not version or int(version[1]) < KAFKA_JAVA_VERSION:
        raise Unavailable(f"{path} is not Java {KAFKA_JAVA_VERSION} or later")
    return path


def kafka_class_path() -> str:
    def fetch(folder: Path) -> None:
        pom = shutil.copy(Path(__file__).with_name("kafka-pom.xml"), folder / "pom.xml")
        run(
            [
                *(program("mvn"), "-q", "-B", "-f", str(pom), "dependency:copy-dependencies"),
                f"-Dkafka.version={KAFKA_VERSION}",
                "-DoutputDirectory=libs",
                "-DincludeScope=runtime",
            ]
        )

    return str(cached(f"kafka-{KAFKA_VERSION}", fetch) / "libs" / "*")


def redis_server() -> str:
    """Returns the Redis on PATH, or else one from conda-forge or Debian. Neither needs root."""
    if path := shutil.which("redis-server"):
        return path
    reasons = []
    for obtain in (partial(_conda_programs, REDIS_PACKAGE), _debian_redis):
        try:
            return str(obtain() / "redis-server")
        except Unavailable as error:
            reasons.append(str(error))
    raise Unavailable(
        f"redis-server is not on PATH and could not be obtained ({'; '.join(reasons)}). "
        "Install it, as with `apt install redis-server` or `brew install redis`"
    )


def kubernetes_programs() -> Path:
    """Returns the folder of kubectl, etcd and the programs of Kubernetes' control plane."""
    return _conda_programs(*KUBERNETES_PACKAGES)


def compose_plugin() -> Path:
    """Returns Compose, for a Docker client that came without it."""
    return _conda_programs(COMPOSE_PACKAGE) / "docker-compose"


def _conda_programs(*packages: str) -> Path:
    """Returns the folder of programs of an environment with these packages from conda-forge."""

    def install(folder: Path) -> None:
        installer = program("micromamba", "mamba", "conda")
        folder.rmdir()  # The installer makes it.
        options = ["--yes", "--quiet", "--override-channels", "--channel=conda-forge"]
        run([installer, "create", *options, f"--prefix={folder}", *packages])

    return cached(f"conda/{packages[0].replace('=', '-')}", install) / "bin"


def _debian_redis() -> Path:
    """Returns a folder with Debian's Redis, which is unpacked there and not installed."""

    def unpack(folder: Path) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            # With lists and a cache of its own, apt needs no root.
            apt = [program("apt-get"), "--yes", "--quiet", "--option=Debug::NoLocking=true"]
            for setting, name in (("State::Lists", "lists"), ("Cache::Archives", "archives")):
                Path(scratch, name, "partial").mkdir(parents=True)
                apt.append(f"--option=Dir::{setting}={scratch}/{name}")
            apt.append(f"--option=Dir::Cache={scratch}")
            run([*apt, "update"])
            fetch = ["install", "--download-only", "--reinstall", "--no-install-recommends"]
            run([*apt, *fetch, "redis-server", "redis-tools"])
            for package in Path(scratch, "archives").glob("*.deb"):
                run([program("dpkg-deb"), "--extract", str(package), str(folder)])
        launcher = folder / "redis-server"
        launcher.write_text(
            "#!/bin/sh\nhere=${0%/*}\n"
            'for libraries in "$here"/usr/lib/*-linux-*; do\n'
            '  export LD_LIBRARY_PATH="$libraries"\n'
            "done\n"
            'exec "$here/usr/bin/redis-server" "$@"\n'
        )
        launcher.chmod(0o755)

    return cached("debian-redis", unpack)


def _go_program(name: str, module: str) -> str:
    version = module.partition("@")[2]

    def build(folder: Path) -> None:
        if not shutil.which("go"):
            raise Unavailable(f"{name} is not on PATH, nor is Go to build it")
        # Without optimization it builds in much less time, and is fast enough for a test.
        run(["go", "install", "-gcflags=all=-N -l", module], GOBIN=str(folder))

    return shutil.which(name) or str(cached(f"bin/{name}-{version}", build) / name)


def cached(name: str, fill: Callable[[Path], None]) -> Path:
    """A folder under .cache, filled once. It appears whole or not at all."""
    folder = CACHE / name
    folder.parent.mkdir(parents=True, exist_ok=True)
    with open(f"{folder}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
                draft = Path(scratch, "draft")
                draft.mkdir()
                fill(draft)
                draft.rename(folder)
    return folder


def run(command: list[str], **variables: str) -> None:
    try:
        subprocess.run(
            command,
            env=os.environ | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=OBTAIN_TIMEOUT_SECONDS,
            check=True,
        )
    except subprocess.TimeoutExpired as error:
        raise Unavailable(str(error)) from error
    except subprocess.CalledProcessError as error:
        raise Unavailable(f"`{' '.join(command)}` failed:\n{error.output[-1500:]}") from error


if __name__ == "__main__":
    # CI obtains these while it is busy with other things. A test that needs one reports a failure.
    for obtain in (kafka_class_path, grpcurl, kustomize, kubernetes_programs, compose_plugin):
        with suppress(Unavailable):
            obtain()
