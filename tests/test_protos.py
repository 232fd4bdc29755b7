"""The protos follow buf's rules, and the committed code is what they generate."""

import os
import subprocess
import sys
from pathlib import Path

from google.protobuf.descriptor_pb2 import FileDescriptorSet

from lasalle_proto.v1 import snapshot_pb2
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


def test_go_has_a_package_and_java_keeps_the_names_that_the_first_release_gave_it():
    released = (tools.ROOT / "tests/compatibility/format-1/api.binpb").read_bytes()
    files = FileDescriptorSet.FromString(released).file
    assert files
    for file in files:
        options = snapshot_pb2.DESCRIPTOR.pool.FindFileByName(file.name).GetOptions()
        # With no option, protoc names the class after the file, unless a message has that name.
        outer = Path(file.name).stem.capitalize()
        outer += "OuterClass" * any(message.name == outer for message in file.message_type)
        assert (options.java_package, options.java_outer_classname) == (file.package, outer)
        assert not options.java_multiple_files
        assert options.go_package == "lasalle_proto/v1;lasallev1"
