"""The client that judges the gateway in a real run notices what it is there to notice."""

import random
from types import SimpleNamespace

import pytest

from lasalle_rulebook.times import parse_time
from tests.chaos.boe_lane import BoeLane
from tests.chaos.checker import Told, violations
from tests.support import boe_client as boe


def acknowledgement(sequence, name, time="2026-10-09 10:00"):
    fields = {"TransactionTime": parse_time(time), "ClOrdId": name, "OrderId": 10}
    return boe.decode(boe.encode("OrderAcknowledgement", sequence=sequence, **fields))


@pytest.mark.parametrize(
    ("second", "is_wrong"),
    [
        (acknowledgement(1, "first"), False),
        (acknowledgement(1, "other", "2026-10-11 17:00"), False),
        (acknowledgement(1, "first", "2026-10-09 10:01"), True),
        (acknowledgement(2, "first"), True),
    ],
    ids=["replayed", "after a restart", "other bytes", "another number"],
)
def test_a_message_may_come_again_only_as_it_was(second, is_wrong):
    told = Told()
    lane = BoeLane(SimpleNamespace(port_id="G/1"), "VX", told, random.Random(0), lambda: None)
    lane._take(acknowledgement(1, "first"))
    lane._take(second)
    found = violations(told, [], None, {})
    assert any("sequenced messages" in one for one in found) == is_wrong
