import pytest

pytest.register_assert_rewrite("tests.settlement.market")


@pytest.fixture
def market():
    """Monday 2026-11-16, open for trading. The November contracts expire on Wednesday."""
    from tests.settlement.market import Market

    return Market()
