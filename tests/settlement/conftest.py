import pytest

from tests.settlement.market import Market


@pytest.fixture
def market():
    """Monday 2026-11-16, open for trading. The November contracts expire on Wednesday."""
    return Market()
