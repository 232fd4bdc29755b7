import shlex
import sys

import pytest

from lasalle.cli import main


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `lasalle` in this process, in a scratch folder. Gives its output, or its complaint."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LASALLE_TOKEN", raising=False)
    monkeypatch.setenv("GRPC_VERBOSITY", "NONE")

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["lasalle", *shlex.split(line)])
        with pytest.raises(SystemExit) as ending:
            main()
        output, errors = capsys.readouterr()
        assert ending.value.code == status, errors
        return (errors if status else output).splitlines()

    return run
