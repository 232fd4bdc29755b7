"""What `LaSalleContainer` does before it needs Docker. tests/deploy/containers has the rest."""

import subprocess
import sys

import pytest

from lasalle.files.text import FileError
from lasalle.testing import LaSalleContainer


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"at": "noon"}, "'noon' is not a time"),
        ({"seed": "7"}, "In LaSalleContainer, seed is a whole number"),
        ({"market": {"symbol": ["VX"]}}, "Did you mean symbols?"),
        ({"settlements": {"VX/U6": "cheap"}}, "'cheap' is not a price"),
        ({"notices": "none.toml"}, "none.toml: cannot be read"),
        ({"setlements": {}}, "Did you mean settlements?"),
        ({"gateways": True}, "cannot run the gateway"),
    ],
)
def test_a_wrong_key_is_named(keys, cause):
    with pytest.raises((ValueError, FileError), match=cause):
        LaSalleContainer(**keys)


def test_it_needs_testcontainers_only_when_it_is_asked_for_and_never_a_service():
    script = """
import sys
import lasalle.testing

sys.modules["testcontainers"] = None
try:
    from lasalle.testing import LaSalleContainer
except ImportError as error:
    print(error)
del sys.modules["testcontainers"]
from lasalle.testing import LaSalleContainer
print(*sorted({name.partition(".")[0] for name in sys.modules if name.startswith("lasalle_")}))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    advice, packages = done.stdout.splitlines()
    assert "pip install 'testcontainers" in advice
    assert packages == "lasalle_proto lasalle_rulebook lasalle_runtime"
