import pytest

from tests.support.command import Commands


@pytest.fixture
def shell(lasalle_exchange):
    """Runs command lines against the test's own exchange."""
    return Commands(lasalle_exchange.address)
