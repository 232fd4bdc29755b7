"""LaSalle installed as users install it, into a clean environment outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import manual, packaging, tools
from tests.support.needs import need

pytestmark = pytest.mark.timeout(900)


def run(*command, folder, **variables):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    variables = kept | packaging.QUICK_BUILD | variables
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def installed(requirement, folder, **variables):
    """Returns what `lasalle --version` and a scenario print there."""
    run(sys.executable, "-m", "venv", "clean", folder=folder)
    run("clean/bin/pip", "install", "--no-compile", requirement, folder=folder, **variables)
    shutil.copy(tools.ROOT / "scenarios" / "labor-day.yaml", folder)
    version = run("clean/bin/lasalle", "--version", folder=folder).stdout
    played = run("clean/bin/lasalle", "run", "labor-day.yaml", folder=folder)
    assert played.stdout.startswith("ok ")
    return version, played.stderr


@pytest.fixture
def git_url(tmp_path):
    source = need(lambda: packaging.copy_source(tmp_path / "source"))
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (("init",), ("add", "."), (*identity, "commit", "--no-gpg-sign", "-m", "All")):
        run("git", *command, folder=source)
    return f"git+{source.as_uri()}"


def test_the_wheel_has_the_compiled_engine_and_the_pytest_plugin(tmp_path):
    version, warnings = installed(str(need(packaging.wheel)), tmp_path)
    assert "(compiled matching engine)" in version
    assert warnings == ""

    run("clean/bin/pip", "install", "--no-compile", "pytest", folder=tmp_path)
    _, _, first_example = manual.blocks(tools.ROOT / "docs" / "testing.md")[0]
    (tmp_path / "test_cancel_only.py").write_text(first_example)
    # Its market needs a data file from the wheel.
    shutil.copytree(tools.ROOT / "examples" / "market_maker", tmp_path / "market_maker")
    tests = ("test_cancel_only.py", "market_maker")
    assert "3 passed" in run("clean/bin/pytest", "--strict-markers", *tests, folder=tmp_path).stdout


def test_an_install_from_git_compiles_the_engine(git_url, tmp_path):
    need(tools.c_compiler)
    version, _ = installed(git_url, tmp_path)
    assert "(compiled matching engine)" in version


def test_without_a_c_compiler_it_runs_interpreted_and_says_so(git_url, tmp_path):
    version, warnings = installed(git_url, tmp_path, CC=str(tmp_path / "no-compiler"))
    assert "(interpreted matching engine)" in version
    assert "interpreted" in warnings
