"""The kill switch, mass cancels and the lockouts that they leave (Rule 513A(l))."""

from lasalle_proto.v1.common_pb2 import ROLE_CLEARING_MEMBER, ROLE_TRADER
from lasalle_proto.v1.journal_pb2 import KillSwitch
from tests.support.floor import FAR, VX, told


def test_rule_513a_a_kill_switch_blocks_one_efid_until_its_party_resets_it_or_the_day_ends(floor):
    order = floor.buy("A", VX, 1, "19.00", tif="gtc")
    spared = floor.buy("A", VX, 1, "19.00", attribution={"efid": "A2"})
    switch = {"efid": "A", "set_by": ROLE_CLEARING_MEMBER}
    floor.risk(kills=[KillSwitch(**switch, block=True)])
    assert [floor.order(order), floor.order(spared)] == ["canceled killed", "open 1"]
    floor.send("A", unlock={})
    floor.risk(kills=[KillSwitch(efid="A", set_by=ROLE_TRADER, reset=True)])
    assert told(floor.buy("A", VX, 1, "19.00")) == "refused killed"
    floor.risk(kills=[KillSwitch(**switch, reset=True)])
    assert told(floor.buy("A", VX, 1, "19.00")) == "open 1"
    floor.risk(kills=[KillSwitch(**switch, block=True)])
    floor.at("2026-10-28 17:00")
    assert told(floor.buy("A", VX, 1, "19.00")) == "open 1"


def test_rule_513a_a_mass_cancel_covers_a_port_and_a_purge_the_firm(floor):
    for port in ("A", "A/second", "B"):
        for symbol in (VX, FAR, "VXM/X6"):
            floor.buy(port, symbol, 1, "19.00")
    scopes = [{"symbol": VX}, {"product": "VX", "lockout": True}, {"all_ports": True}]
    assert [floor.send("A", mass_cancel=scope).canceled for scope in scopes] == [1, 1, 4]
    assert floor.book(VX) == (["1@19.00"], [])
    assert told(floor.buy("A", VX, 1, "19.00")) == "refused locked_out"
    assert told(floor.buy("A/second", VX, 1, "19.00")) == "open 1"
    floor.send("A", unlock={})
    assert told(floor.buy("A", VX, 1, "19.00")) == "open 1"


def test_rule_513a_an_order_that_outlives_a_lockouts_cancel_cannot_grow(floor):
    order = floor.buy("A", VX, 1, "19.00", tif="gtc")
    floor.at("2026-10-28 16:20")
    assert floor.send("A", mass_cancel={"lockout": True}).canceled == 0
    floor.at("2026-10-28 17:00")
    assert told(floor.replace("A", order, 100)) == "refused locked_out, open 1"
