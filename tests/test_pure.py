"""The list of pure tests is true."""

import subprocess
import sys

import pytest

from tests.support import pure
from tests.support.exchanges import exchange_at


def test_every_path_that_is_listed_as_pure_exists():
    assert [path for path in pure.PATHS if not path.exists()] == []


def test_a_pure_test_that_starts_a_process_fails():
    with pytest.raises(pytest.fail.Exception, match="starts no process"):
        subprocess.run([sys.executable, "-c", ""])


async def test_a_pure_test_that_starts_an_exchange_fails():
    with pytest.raises(pytest.fail.Exception, match="opens no port"):
        async with exchange_at("2026-10-28 10:00"):
            pass
