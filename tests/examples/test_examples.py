import hashlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import tools
from tests.support.command import up
from tests.support.manual import run, user_environment
from tests.support.needs import need

EXAMPLES = tools.ROOT / "examples"
LABOR_DAY = re.compile(
    "ORDER_STATUS_OPEN.*2026-09-07T10:31:00-05:00.*market_closed.*XIX.*ORDER_STATUS_CANCELED",
    re.DOTALL,
)


@pytest.fixture
def address():
    with up("--at", "2026-09-07 10:00", "--no-console") as exchange:
        yield exchange.address


def node_modules():
    tools.program("node")

    def install(folder):
        shutil.copytree(EXAMPLES / "node", folder, dirs_exist_ok=True, symlinks=True)
        tools.run([tools.program("npm"), "ci", "--ignore-scripts", f"--prefix={folder}"])

    lock = hashlib.sha256((EXAMPLES / "node" / "package-lock.json").read_bytes()).hexdigest()
    return tools.cached(f"node-{lock[:12]}", install) / "node_modules"


def test_the_market_maker_passes_its_own_tests(tmp_path):
    shutil.copytree(EXAMPLES / "market_maker", tmp_path, dirs_exist_ok=True)
    assert "2 passed" in run(["pytest"], tmp_path)


@pytest.mark.exchange(market={"symbols": ["VX/U6"]})
def test_the_market_maker_runs_as_a_program(exchange):
    script, firm = EXAMPLES / "market_maker" / "market_maker.py", exchange.firm("ACME")
    command = [sys.executable, script, firm.address, firm.token, "VX/U6"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as maker:
        try:
            assert maker.stdout.readline() == "Tue 09:00:00 position 0\n"
            assert sorted(order.side for order in firm.orders()) == ["buy", "sell"]
        finally:
            maker.terminate()


def test_grpcurl_lives_through_labor_day(request, tmp_path):
    path = f"{Path(need(tools.grpcurl)).parent}:{user_environment()['PATH']}"
    script, address = EXAMPLES / "grpcurl" / "labor-day.sh", request.getfixturevalue("address")
    printed = run([script], tmp_path, PATH=path, LASALLE_ADDRESS=address)
    assert LABOR_DAY.search(printed)
    assert '"sent": "buy 5 VX/U6 at 17.90"' in printed


def test_node_lives_through_labor_day_with_only_the_protos(request, tmp_path):
    (tmp_path / "node_modules").symlink_to(need(node_modules))
    shutil.copytree(tools.ROOT / "protos", tmp_path / "protos")
    folder = shutil.copytree(EXAMPLES / "node", tmp_path / "examples" / "node", symlinks=True)
    address = request.getfixturevalue("address")
    assert LABOR_DAY.search(run(["node", "labor-day.js"], folder, LASALLE_ADDRESS=address))


def test_the_lock_file_names_no_registry():
    assert '"resolved"' not in (EXAMPLES / "node" / "package-lock.json").read_text()
