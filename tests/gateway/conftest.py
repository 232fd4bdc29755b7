from contextlib import ExitStack

import pytest

from lasalle.testing import start
from tests.support.boe_venue import TUESDAY, Venue


@pytest.fixture(scope="module")
def still_exchange():
    with start(at=TUESDAY, gateways=True) as exchange:
        yield exchange


@pytest.fixture
def venue(still_exchange):
    """New firms and empty books, on an exchange that is shared: its clock must not be moved."""
    with Venue(still_exchange) as venue:
        yield venue
        venue.cancel_everything()


@pytest.fixture
def own_venue(monkeypatch):
    """Starts an exchange for one test, which may move its clock or kill its services.

    With `snapshots`, a service takes them all the time, so that it recovers from one.
    """
    with ExitStack() as stack:

        def started(at=TUESDAY, *, snapshots=False, **keys):
            if snapshots:
                monkeypatch.setenv("LASALLE_SNAPSHOT_SECONDS", "0")
            exchange = stack.enter_context(start(at=at, gateways=True, **keys))
            return stack.enter_context(Venue(exchange))

        yield started
