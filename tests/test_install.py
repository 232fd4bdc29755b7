"""LaSalle installed as users install it, into a clean environment outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig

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


@pytest.fixture(autouse=True)
def clean(tmp_path):
    """An empty environment. This one's pip installs into it, which saves installing another."""
    run(sys.executable, "-m", "venv", "--without-pip", "clean", folder=tmp_path)


def install(*requirement, folder, **variables):
    pip = (sys.executable, "-m", "pip", "--python", "clean/bin/python")
    run(*pip, "install", *requirement, folder=folder, **variables)


def install_on_our_libraries(requirement, folder, **variables):
    """Installs LaSalle alone, and lends it this environment's libraries.

    The wheel's test shows that the declared ones are enough. A path in a .pth file lends only
    what is in that folder, so not the checkout, which a .pth file there points to.
    """
    install("--no-deps", requirement, folder=folder, **variables)
    (site,) = folder.glob("clean/lib/*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))


def tried(folder):
    """Returns what `lasalle --version` prints there, and the warnings of a scenario."""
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
    install(need(packaging.wheel), folder=tmp_path)
    version, warnings = tried(tmp_path)
    assert "(compiled matching engine)" in version
    assert warnings == ""

    install("pytest", folder=tmp_path)
    _, _, first_example = manual.blocks(tools.ROOT / "docs" / "testing.md")[0]
    (tmp_path / "test_cancel_only.py").write_text(first_example)
    # Its market needs a data file from the wheel.
    shutil.copytree(tools.ROOT / "examples" / "market_maker", tmp_path / "market_maker")
    tests = ("test_cancel_only.py", "market_maker")
    assert "3 passed" in run("clean/bin/pytest", "--strict-markers", *tests, folder=tmp_path).stdout


def test_an_install_from_git_compiles_the_engine(git_url, tmp_path):
    need(tools.c_compiler)
    install_on_our_libraries(git_url, tmp_path)
    version, _ = tried(tmp_path)
    assert "(compiled matching engine)" in version


def test_without_a_c_compiler_it_runs_interpreted_and_says_so(git_url, tmp_path):
    install_on_our_libraries(git_url, tmp_path, CC=str(tmp_path / "no-compiler"))
    version, warnings = tried(tmp_path)
    assert "(interpreted matching engine)" in version
    assert "interpreted" in warnings
