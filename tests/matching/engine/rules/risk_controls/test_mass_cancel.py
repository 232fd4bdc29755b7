"""Mass cancels that name an EFID, a unit, custom groups or kinds of order, and their lockouts."""

import pytest

from tests.support.floor import SPREAD, VX, told

# In shard 0 like VX, but in CFE's unit 2.
VA = "VA/Z6"
ORDERS = {
    "day": (VX, "19.00", "day", {}),
    "gtc": (VX, "19.00", "gtc", {}),
    "spread": (SPREAD, "0.50", "day", {}),
    "variance": (VA, "300.00", "day", {}),
    "efid": (VX, "19.00", "day", {"efid": "A2"}),
    "group": (VX, "19.00", "day", {"custom_group": 7}),
    "both": (VX, "19.00", "day", {"efid": "A2", "custom_group": 8}),
}


def place_all(floor, sender="A"):
    return {
        name: floor.buy(sender, symbol, 1, limit, tif=tif, attribution=attribution)
        for name, (symbol, limit, tif, attribution) in ORDERS.items()
    }


def locked_out(floor, sender="A"):
    reasons = {name: one.rejection.reason for name, one in place_all(floor, sender).items()}
    assert set(reasons.values()) <= {"", "locked_out"}
    return " ".join(name for name, reason in reasons.items() if reason)


@pytest.mark.parametrize(
    ("asked", "canceled", "locked"),
    [
        ({"efid": "A2"}, "efid both", None),
        ({"unit": 2}, "variance", None),
        ({"unit": 3}, "", None),
        ({"custom_groups": [7, 8]}, "group both", None),
        ({"efid": "A2", "custom_groups": [7, 8]}, "both", None),
        ({"keep_simple": True}, "spread", " ".join(ORDERS)),
        ({"keep_spreads": True}, "day gtc variance efid group both", " ".join(ORDERS)),
        ({"keep_good_till": True}, "day spread variance efid group both", " ".join(ORDERS)),
    ],
)
def test_each_filter_narrows_the_cancel_and_a_scope_the_lockout(floor, asked, canceled, locked):
    orders = place_all(floor)
    outcome = floor.send("A", mass_cancel={**asked, "lockout": True})
    gone = [name for name, order in orders.items() if floor.order(order) == "canceled"]
    assert (gone, outcome.canceled) == (canceled.split(), len(gone))
    assert locked_out(floor) == (locked or canceled)
    assert locked_out(floor, "A/second") == (canceled if "efid" in asked else "")


def test_each_level_of_an_efids_lockouts_is_lifted_alone(floor):
    for scope in ({}, {"product": "VA"}, {"custom_groups": [7]}):
        floor.send("A", mass_cancel={"efid": "A", "lockout": True, **scope})
    floor.send("A", mass_cancel={"efid": "A2", "unit": 1, "lockout": True})
    for unlock, left in (
        ({"efid": "A", "whole_efid": True}, "variance efid group both"),
        ({"efid": "A", "custom_group": 8, "product": "VX"}, "variance efid group both"),
        ({"efid": "A", "custom_group": 7}, "variance efid both"),
        ({"efid": "A", "product": "VA"}, "efid both"),
        ({"efid": "A2", "whole_efid": True, "unit": 2}, "efid both"),
        ({"efid": "A2", "whole_efid": True, "unit": 1}, ""),
    ):
        assert told(floor.send("A/second", unlock=unlock)) == "done"
        assert locked_out(floor) == left


def test_a_refusal_names_the_product_of_its_lockout_and_a_plain_unlock_lifts_all(floor):
    for scope, product in (({"product": "VX"}, "VX"), ({"efid": "A", "unit": 1}, "")):
        floor.send("A", mass_cancel={"lockout": True, **scope})
        rejection = floor.buy("A", VX, 1, "19.00").rejection
        assert (rejection.reason, rejection.product) == ("locked_out", product)
        floor.send("A", unlock={})
        assert locked_out(floor) == ""


def test_a_wrong_filter_or_level_is_refused_and_does_nothing(floor):
    order = floor.buy("A", VX, 1, "19.00")
    floor.port("B")
    for wrong in ({"unit": 4}, *({"custom_groups": one} for one in ([0], [2**16], [1] * 9999))):
        assert told(floor.send("A", mass_cancel=wrong)) == "refused invalid_request"
    for wrong in ({"efid": "A"}, {"unit": 1}, {"whole_efid": True}, {"custom_group": 1}):
        assert told(floor.send("A", unlock=wrong)) == "refused invalid_request"
    assert told(floor.send("A", mass_cancel={"efid": "B"})) == "refused unknown_efid"
    assert told(floor.send("A", unlock={"efid": "B", "whole_efid": True})) == "refused unknown_efid"
    too_high = floor.buy("A", VX, 1, "19.00", attribution={"custom_group": 2**16})
    assert (told(too_high), floor.order(order)) == ("refused invalid_request", "open 1")
    assert max(map(len, floor.records[-12:])) < 1000
