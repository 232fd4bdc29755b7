"""Which commands each kind of port takes (Chapter 1, Match Capacity Allocation)."""

import pytest

from tests.support.floor import VX, new_order, told

COMMANDS = {
    "order": {"new_order": new_order("buy", VX, 1, "19.00")},
    "quote": {"bulk_quote": {"quotes": [{"symbol": VX, "side": "SIDE_BUY"}]}},
    "mass cancel": {"mass_cancel": {}},
    "purge": {"mass_cancel": {"all_ports": True}},
    "unlock": {"unlock": {}},
}


@pytest.mark.parametrize(
    ("kind", "taken"),
    [
        ("UNSPECIFIED", list(COMMANDS)),
        ("ORDER", ["order", "mass cancel", "unlock"]),
        ("QUOTE", ["order", "quote", "mass cancel", "unlock"]),
        ("PURGE", ["mass cancel", "purge", "unlock"]),
        ("DROP", []),
    ],
)
def test_each_kind_of_port_takes_only_its_own_commands(floor, kind, taken):
    floor.port("A", kind=f"PORT_KIND_{kind}")
    reasons = {name: floor.send("A", **sent).rejection.reason for name, sent in COMMANDS.items()}
    assert reasons == {name: "" if name in taken else "port_kind" for name in COMMANDS}


def test_any_mass_cancel_on_a_purge_port_is_for_the_whole_firm(floor):
    floor.port("A/purge", kind="PORT_KIND_PURGE")
    floor.buy("A", VX, 1, "19.00")
    assert floor.send("A/purge", mass_cancel={"lockout": True}).canceled == 1
    assert told(floor.buy("A", VX, 1, "19.00")) == "refused locked_out"
