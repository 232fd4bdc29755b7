import subprocess

import pytest

pytestmark = pytest.mark.timeout(1200)


def docker_run(*arguments):
    command = ["docker", "run", "--rm", "--network=none", "--read-only", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_it_has_the_compiled_engine_and_is_not_root(image):
    assert "(compiled matching engine)" in docker_run(image, "--version").stdout
    assert docker_run("--entrypoint=id", image, "-u").stdout == "10001\n"


def test_it_does_not_serve_without_a_secret(image):
    done = docker_run(image, "serve", "session")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "set LASALLE_DESK_TOKEN" in line
