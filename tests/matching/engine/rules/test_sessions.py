"""Where a session's port differs from any other, because CFE's protocols are stricter."""

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from tests.support.floor import DESK, VX, new_order, price, told

BOE = "A/boe"
WRONG = {"reason": "invalid_request", "message": "The gateway found it wrong."}


def modify(floor, old, new, quantity, limit=None, **fields):
    ids = {"client_order_id": old, "new_client_order_id": new}
    return floor.send(BOE, replace={**ids, "quantity": quantity, "price": price(limit), **fields})


def cancel(floor, sender, client_id):
    return told(floor.send(sender, cancel={"client_order_id": client_id}))


def test_a_sessions_ids_are_its_own(floor):
    senders = (BOE, "A/boe-2", "A")
    orders = [floor.buy(sender, VX, 1, "19.00", id="x") for sender in senders]
    for number, sender in enumerate(senders, 1):
        assert told(floor.buy(sender, VX, 1, "19.00", id="x")) == "refused duplicate_id"
        assert cancel(floor, sender, "x") == "canceled"
        assert list(map(floor.order, orders)) == ["canceled"] * number + ["open 1"] * (3 - number)


def test_an_id_is_free_once_its_order_ends_or_gets_another(floor):
    floor.buy(BOE, VX, 1, "19.00", id="x")
    floor.sell("B", VX, 1, "19.00")
    assert cancel(floor, BOE, "x") == "refused unknown_order"
    assert told(floor.buy(BOE, VX, 2, "19.00", id="x")) == "open 2"
    assert told(modify(floor, "x", "y", 3)) == "open 3"
    assert cancel(floor, BOE, "x") == "refused unknown_order"
    assert told(floor.buy(BOE, VX, 4, "19.00", id="x")) == "open 4"
    assert told(modify(floor, "x", "y", 5)) == "refused duplicate_id, open 4"


def test_an_open_order_keeps_an_id_that_a_younger_order_had_before(floor):
    older = floor.buy(BOE, VX, 1, "19.00", id="x", tif="gtc")
    floor.buy(BOE, VX, 1, "19.00", id="y")
    cancel(floor, BOE, "y")
    modify(floor, "x", "y", 2)
    for time in ("2026-10-28 10:01", "2026-11-02 10:00"):
        floor.at(time)
        for core in (floor.core, floor.restored()):
            firm = core.state.participants.firm("A")
            assert core.state.orders.look_up(firm, "y").id == older.order_id


def test_only_a_smaller_quantity_may_keep_its_id(floor):
    floor.buy(BOE, VX, 5, "19.00", id="x")
    for change in ((5,), (6,), (4, "19.05")):
        assert told(modify(floor, "x", "x", *change)) == "refused duplicate_id, open 5"
    assert told(modify(floor, "x", "x", 4, "19.00")) == "open 4"


def test_a_stop_price_is_ignored_once_the_stop_has_triggered(floor):
    floor.buy(BOE, VX, 2, "20.10", stop="20.10", id="x")
    assert told(modify(floor, "x", "y", 2, stop_price=price("20.05"))) == "open 2"
    assert floor.book(VX) == ([], [])
    floor.sell("B", VX, 1, "20.05")
    floor.buy("C", VX, 1, "20.05")
    assert told(modify(floor, "y", "z", 3, stop_price=price("20.50"))) == "open 3"
    assert floor.book(VX) == (["3@20.10"], [])


@pytest.mark.parametrize(
    ("resting", "incoming", "prevented"),
    [
        (("UNSPECIFIED", ""), ("UNSPECIFIED", "1"), True),
        (("EFID", "1"), ("EFID", ""), True),
        (("EFID", "1"), ("EFID", "1"), True),
        (("EFID", "1"), ("EFID", "2"), False),
        (("UNSPECIFIED", "1"), ("UNSPECIFIED", "2"), False),
        (("EFID", ""), ("UNSPECIFIED", ""), False),
        (("UNSPECIFIED", ""), ("EFID", ""), False),
    ],
)
def test_a_sessions_order_is_prevented_only_by_a_like_mark(floor, resting, incoming, prevented):
    def mark(level, group):
        mode = "PREVENTION_MODE_NEWEST"
        return {"mode": mode, "level": f"PREVENTION_LEVEL_{level}", "group": group}

    floor.sell("A", VX, 9, "20.00", prevention=mark(*resting))
    outcomes = [floor.buy(one, VX, 1, "20.00", prevention=mark(*incoming)) for one in (BOE, "A")]
    assert [not outcome.fills for outcome in outcomes] == [prevented, True]


def test_a_lockout_refuses_even_a_sessions_smaller_quantity(floor):
    orders = {sender: floor.buy(sender, VX, 5, "19.00") for sender in (BOE, "A")}
    floor.send("A", mass_cancel={"all_ports": True, "keep_simple": True, "lockout": True})
    outcomes = [told(floor.replace(sender, order, 4)) for sender, order in orders.items()]
    assert outcomes == ["refused locked_out, open 5", "open 4"]


def test_a_sessions_quote_cannot_change_its_capacity(floor):
    def quote(sender, origin):
        bid = {"symbol": VX, "side": api.SIDE_BUY, "quantity": 1, "price": price("19.00")}
        message = {"quotes": [bid], "attribution": {"origin": origin}}
        return told(floor.send(sender, bulk_quote=message).quotes[0])

    assert [quote("A", origin) for origin in "CF"] == ["open 1"] * 2
    refused = "refused invalid_request, canceled invalid_request"
    assert [quote(BOE, origin) for origin in "CCFF"] == ["open 1", "open 1", refused, "open 1"]


def test_the_gateways_refusal_is_given_in_its_turn_and_may_cancel(floor):
    order = new_order("buy", VX, 1, "19.00", id="x")
    assert told(floor.send(BOE, new_order=order, refusal=WRONG)) == "refused invalid_request"
    assert floor.book(VX) == ([], [])
    floor.send(BOE, new_order=order)
    for client_id, cancels, left in (
        ("unknown", True, ""),
        ("x", False, ", open 1"),
        ("x", True, ", canceled invalid_request"),
    ):
        replace = {"client_order_id": client_id, "cancel_on_reject": cancels}
        outcome = floor.send(BOE, replace=replace, refusal=WRONG)
        assert told(outcome) == f"refused invalid_request{left}"
    assert told(floor.send("A", new_order=order, refusal=WRONG)) == "open 1"


def test_the_gateways_refusal_counts_toward_the_order_rate(floor):
    floor.port(BOE, order_rate=1)
    floor.send(BOE, cancel={}, refusal=WRONG)
    assert told(floor.buy(BOE, VX, 1, "19.00")) == "refused order_rate"


def test_the_end_of_a_session_cancels_what_its_port_chose_even_once_revoked(floor):
    floor.port(BOE, cancel_on_disconnect="CANCEL_ON_DISCONNECT_DAY")
    orders = [floor.buy(BOE, VX, 1, "19.00", tif=tif) for tif in ("day", "gtc")]
    orders.append(floor.buy("A/boe-2", VX, 1, "19.00"))
    settings = {"cancel_on_disconnect": "CANCEL_ON_DISCONNECT_DAY"}
    port = {"id": BOE, "firm": "A", "efid": "A", "role": "ROLE_TRADER", "boe": {"unit": 1}}
    floor.risk(ports=[{**port, "settings": settings, "revoked": True}])
    assert told(floor.send(BOE, session_end={})) == "done"
    assert list(map(floor.order, orders)) == ["canceled disconnected", "open 1", "open 1"]
    for sender in ("A", DESK):
        assert told(floor.send(sender, session_end={})) == "refused forbidden"


@pytest.mark.parametrize("kind", ["ORDER", "QUOTE", "PURGE"])
def test_a_session_of_any_kind_may_end(floor, kind):
    floor.port(BOE, kind=f"PORT_KIND_{kind}")
    assert told(floor.send(BOE, session_end={})) == "done"


def test_only_its_own_port_replaces_a_sessions_order(floor):
    order = floor.buy(BOE, VX, 5, "19.00", id="x")
    assert told(floor.replace("A", order, 4)) == "refused forbidden, open 5"
    assert told(floor.cancel("A", order)) == "canceled"
