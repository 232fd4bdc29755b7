import os
import shlex

import pytest

from tests.support.command import in_this_process


@pytest.fixture
def command(monkeypatch, tmp_path):
    """Runs `lasalle` in a scratch folder. Gives its output, or its complaint."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        address = os.environ.get("LASALLE_ADDRESS", "no-server")
        result = in_this_process(*shlex.split(line), LASALLE_ADDRESS=address)
        assert result.returncode == status, result.stderr
        return (result.stderr if status else result.stdout).splitlines()

    return run
