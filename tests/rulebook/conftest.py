import pytest

from lasalle_rulebook import Rulebook


@pytest.fixture(scope="session")
def rulebook():
    return Rulebook()


@pytest.fixture
def with_notices(tmp_path):
    """Makes a rulebook from the text of a notices file."""

    def make(text, encoding="utf-8"):
        path = tmp_path / "notices.toml"
        path.write_bytes(text.encode(encoding))
        return Rulebook(path)

    return make
