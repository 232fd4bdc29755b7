"""LaSalle installed as users install it, into a clean environment outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
from zipfile import ZipFile

import pytest

from lasalle.drills import ALL_DRILLS
from tests.support import manual, packaging, tools
from tests.support.needs import need

pytestmark = pytest.mark.timeout(900)


def run(*command, folder, **variables):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    variables = kept | packaging.QUICK_BUILD | variables
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture
def clean(tmp_path):
    """An empty environment. This one's pip installs into it, which saves installing another."""
    run(sys.executable, "-m", "venv", "--without-pip", "clean", folder=tmp_path)


def install(*requirement, folder, **variables):
    pip = (sys.executable, "-m", "pip", "--python", "clean/bin/python")
    run(*pip, "install", *requirement, folder=folder, **variables)


def tried(folder):
    """Returns what `lasalle --version` prints there, and the warnings of a scenario."""
    shutil.copy(tools.ROOT / "scenarios" / "labor-day.yaml", folder)
    version = run("clean/bin/lasalle", "--version", folder=folder).stdout
    played = run("clean/bin/lasalle", "run", "labor-day.yaml", folder=folder)
    assert played.stdout.startswith("ok ")
    return version, played.stderr


@pytest.mark.slow
def test_the_wheel_has_the_compiled_engine_and_the_pytest_plugin(clean, tmp_path):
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


def test_a_build_from_git_compiles_every_module_of_the_engine():
    with ZipFile(need(packaging.wheel)) as wheel:
        compiled = {name.partition(".")[0] for name in wheel.namelist() if name.endswith(".so")}
    service = tools.ROOT / "services" / "matching"
    sources = service.glob("lasalle_matching/engine/**/[!_]*.py")
    modules = {path.relative_to(service).with_suffix("").as_posix() for path in sources}
    assert len(modules) > 50
    assert modules - compiled == set()


def test_the_wheel_has_the_protos():
    protos = {path.name: path.read_bytes() for path in tools.ROOT.glob("protos/*/v1/*.proto")}
    assert "matching.proto" in protos
    with ZipFile(need(packaging.wheel)) as wheel:
        assert {name: wheel.read(f"lasalle_proto/v1/{name}") for name in protos} == protos


def test_the_wheel_has_the_drills():
    drills = {path.relative_to(tools.ROOT).as_posix() for path in ALL_DRILLS.values()}
    with ZipFile(need(packaging.wheel)) as wheel:
        assert drills and drills <= set(wheel.namelist())


def test_the_wheel_has_the_tables_of_the_gateways_messages():
    service = tools.ROOT / "services" / "gateway"
    tables = {path.relative_to(service).as_posix() for path in service.glob("*/*/*.csv")}
    with ZipFile(need(packaging.wheel)) as wheel:
        assert tables and tables <= set(wheel.namelist())


@pytest.mark.slow
def test_without_a_c_compiler_it_runs_interpreted_and_says_so(clean, tmp_path):
    url = need(lambda: packaging.git_url(packaging.copy_source(tmp_path / "source")))
    install("--no-deps", url, folder=tmp_path, CC=str(tmp_path / "no-compiler"))
    # The wheel's test installs the libraries. This lends ours, but not our .pth file's checkout.
    (site,) = tmp_path.glob("clean/lib/*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    version, warnings = tried(tmp_path)
    assert "(interpreted matching engine)" in version
    assert "interpreted" in warnings
