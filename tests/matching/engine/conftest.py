import pytest

from lasalle_matching.audit import Audit
from tests.matching.engine.checkers import check_books, limit_use
from tests.support.floor import Floor, stored


@pytest.fixture
def floor_at():
    """Makes floors. After the test, folding and restoring each must give its live state.

    An audit must also decide each of its records again.
    """
    floors = []

    def make(*arguments, **options):
        floors.append(Floor(*arguments, **options))
        return floors[-1]

    yield make
    for floor in floors:
        check_books(floor.state)
        audit = Audit(floor.number)
        assert [fault for fault in map(audit.check, floor.records) if fault] == []
        for recovered in (floor.folded(), floor.restored()):
            assert stored(recovered) == stored(floor.core)
            assert limit_use(recovered.state) == limit_use(floor.state)


@pytest.fixture
def floor(floor_at):
    """Shard 0 in regular hours on an ordinary Wednesday."""
    return floor_at("2026-10-28 10:00", {"VX/X6": "20.00", "VX/Z6": "21.00"})


@pytest.fixture
def queuing(floor_at):
    """Shard 0 in the queuing period before 17:00 on that day."""
    return floor_at("2026-10-28 16:50", {"VX/X6": "20.00", "VX/Z6": "21.00"})
