"""The protos follow buf's rules, and the committed code is what they generate."""

import os
import subprocess
import sys
from pathlib import Path

from tests.support import tools
from tests.support.needs import need


def generated_files(root):
    return {path.name: path.read_bytes() for path in root.glob("lasalle_proto/v1/*_pb2*")}


def test_generated_code_is_up_to_date(tmp_path):
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(
        ["bash", tools.ROOT / "tools/generate_protos.sh", tmp_path],
        env=os.environ | {"PATH": search_path},
        check=True,
    )
    fresh, committed = generated_files(tmp_path), generated_files(tools.ROOT / "libs")
    assert fresh
    stale = sorted(name for name in fresh | committed if fresh.get(name) != committed.get(name))
    assert not stale, "run `make protos`"


def test_protos_pass_buf_lint():
    lint = subprocess.run(
        [need(tools.buf), "lint"], cwd=tools.ROOT / "protos", capture_output=True, text=True
    )
    assert lint.returncode == 0, lint.stdout + lint.stderr
