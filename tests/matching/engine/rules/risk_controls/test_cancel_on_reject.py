"""Cancel on reject (Rule 513A(n))."""

import pytest

from tests.support.floor import VX, told


@pytest.mark.parametrize(("enabled", "left"), [(False, "open 1"), (True, "canceled tick")])
def test_rule_513a_cancel_on_reject_is_the_ports_choice(floor, enabled, left):
    floor.port("A", cancel_on_reject=enabled)
    order = floor.buy("A", VX, 1, "19.00")
    assert told(floor.replace("A", order, 1, "19.01")) == f"refused tick, {left}"


@pytest.mark.parametrize("of_port", [False, True])
def test_a_replace_may_choose_for_itself_whether_its_refusal_cancels(floor, of_port):
    floor.port("A", cancel_on_reject=of_port)
    for stated in (None, False, True):
        order = floor.buy("A", VX, 1, "19.00")
        outcome = floor.replace("A", order, 1, "19.01", cancel_on_reject=stated)
        cancels = of_port if stated is None else stated
        assert told(outcome) == f"refused tick, {'canceled tick' if cancels else 'open 1'}"
