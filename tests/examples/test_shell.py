"""examples/shell, with the example market maker and with systems that should fail it."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.support import tools
from tests.support.manual import user_environment
from tests.support.needs import need

SCRIPT = tools.ROOT / "examples" / "shell" / "thanksgiving.sh"
# It renews its order whenever the clock moves, and never looks at the calendar.
CARELESS = """
import contextlib, sys, lasalle

address, token, symbol = sys.argv[1:]
with lasalle.connect(address, token) as port, port.clock.stream() as readings:
    for reading in readings:
        with contextlib.suppress(lasalle.Rejected):
            port.cancel_all()
            port.buy(symbol, 1, "15.00")
"""


def play(folder, *system):
    """Returns the script's status and output, having checked that it left nothing behind."""
    need(lambda: tools.program("jq"))
    with subprocess.Popen(
        [SCRIPT, *system],
        cwd=folder,
        env=user_environment(TMPDIR=str(folder)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as script:
        try:
            printed, _ = script.communicate(timeout=240)
            with pytest.raises(ProcessLookupError):
                os.killpg(script.pid, 0)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(script.pid, signal.SIGKILL)
    assert list(folder.iterdir()) == []
    return script.returncode, printed


def test_the_market_maker_passes(tmp_path):
    status, printed = play(tmp_path)
    assert (status, printed.splitlines()[-1]) == (0, "Every check holds."), printed
    assert "Thu 2026-11-26 10:30 CT\n" in printed


def test_a_careless_system_fails_with_its_refusal(tmp_path):
    status, printed = play(tmp_path, sys.executable, "-c", CARELESS)
    assert status == 1, printed
    assert "Thu 2026-11-26 10:30  ACME/orders  buy 1 VX/Z6 at 15.00  market_closed" in printed
