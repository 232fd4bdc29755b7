import pytest


@pytest.fixture
def floor(floor):
    """The usual floor, on which the firm A has a second EFID."""
    floor.port("A", efids=["A2"])
    return floor
