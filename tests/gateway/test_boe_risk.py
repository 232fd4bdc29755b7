"""Mass cancels, purges, lockouts and resets; and cancel on disconnect."""

import pytest

from tests.support.boe_client import (
    BUY,
    mass_cancel,
    modify_order,
    new_order,
    purge,
    quote_update,
    reset_risk,
)
from tests.support.boe_venue import (
    IBHY,
    MGTN,
    SPREAD,
    UNIT_2,
    VX,
    VXM,
    XBTF,
    assert_whole,
    brief,
    heard,
    live,
    said,
)


def buy(id, symbol=VX, **fields):
    return new_order(id, BUY, 1, symbol, 1 if symbol == SPREAD else 17, **fields)


@pytest.fixture
def two_efids(venue):
    first, second = venue.new_efid(), venue.new_efid()
    venue.exchange.desk.create_firm(first, efids=[first, second], unlimited=True)
    venue.ours = venue.firm(first)
    return first, second


def test_a_mass_cancels_filters(venue, two_efids):
    client, sibling, second = venue.client(), venue.client(), two_efids[1]
    sibling.ask(buy("sibling"))
    orders = {
        "day": buy("day"),
        "efid": buy("efid", ClearingFirm=second),
        "gtc": buy("gtc", TimeInForce="1"),
        "gtd": buy("gtd", TimeInForce="6", ExpireTime=venue.now + 10**12),
        "mini": buy("mini", VXM),
        "spread": buy("spread", SPREAD),
    }
    canceled = orders
    for instructions, fields, wanted in [
        ("A", {}, "day efid gtc gtd mini spread"),
        ("A", {"ClearingFirm": second}, "day efid gtc gtd mini spread"),
        ("F", {"ClearingFirm": second}, "efid"),
        ("AM", {"ProductName": "VXM"}, "mini"),
        ("AMNS", {"ProductName": "VX"}, "day efid gtc gtd"),
        ("AMNC", {}, "spread"),
        ("AMNBP", {}, "day efid mini spread"),
        ("AMNBCO", {}, ""),
        ("AMNBCF", {}, "day efid gtc gtd mini spread"),
    ]:
        client.ask(*(orders[id] for id in canceled))
        canceled = wanted.split()
        lines = said(client, mass_cancel("", instructions, **fields))
        assert sorted(lines) == [f"canceled {id} U" for id in canceled], (instructions, fields)
        assert live(venue.ours) == sorted({*orders, "sibling"} - {*canceled})


def test_a_mass_cancels_answers(venue):
    client, now = venue.client(1, "quote"), venue.now
    singles = ["canceled a U", "quote canceled q U"]
    for style, replies in {
        "M": singles, "S": ["mass canceled m 2"], "B": [*singles, "mass canceled m 2"],
    }.items():  # fmt: skip
        assert said(client, buy("a"), quote_update("q", (BUY, 1, VX, 17))) == [
            "ack a 1",
            "quoted q A",
        ]
        answers = client.ask(mass_cancel("m", "A" + style))
        assert brief(answers) == replies
    assert answers[0].RequestReceivedTime == 0
    assert_whole(
        answers[-1], "MassCancelAcknowledgement", unit=1, TransactionTime=now, MassCancelId="m",
        CancelledOrderCount=2, RequestReceivedTime=now,
    )  # fmt: skip


def test_wrong_requests_cancel_nothing(venue):
    client, purger = venue.client(), venue.client(1, "purge")
    client.ask(buy("a"))
    wrong = ("", "X", "F", "AX", "AML", "AMX", "AMNX", "AMNBX", "AMNBCX", "AMNBCAA")
    cases = [("Z", instructions, {}) for instructions in wrong] + [
        ("Z", "AS", {"MassCancelId": ""}),
        ("Z", "AB", {"MassCancelId": ""}),
        ("Z", "A", {"OEOID": ""}),
        ("Z", "A", {"ManualOrderIndicator": ""}),
        ("A", "F", {"ClearingFirm": venue.theirs.port().efid}),
        ("C", "A", {"ProductName": "NONE"}),
        ("Y", "A", {"ProductName": "IBHY"}),
    ]
    for code, instructions, fields in cases:
        (first,) = client.ask(mass_cancel("m", instructions, **fields))
        (second,) = purger.ask(purge("m", instructions, **fields))
        found = (first.fields.get("MassCancelRejectReason"), second.fields.get("PurgeRejectReason"))
        assert found == (code, code), (instructions, fields)
    for request in (purge("p", "AS", range(1, 12)), purge("p", "AS", [1], ProductName="VX")):
        assert said(purger, request) == ["not purged p Z"]
    assert live(venue.ours) == ["a"]


def test_the_twenty_first_identical_request_in_a_second_is_rejected(venue):
    lines = said(venue.client(), *[mass_cancel("m", "AS")] * 21, mass_cancel("n", "ASNC"))
    assert lines == ["mass canceled m 0"] * 20 + ["not mass canceled m K", "mass canceled n 0"]


def test_a_purge_covers_the_firms_sessions_in_its_unit(venue):
    first, second, purger = venue.client(), venue.client(1, "quote"), venue.client(1, "purge")
    venue.client(2).ask(buy("elsewhere", IBHY))
    venue.client(firm=venue.theirs).ask(buy("theirs"))
    for style, is_told, replies in [
        ("M", True, []), ("S", False, ["purged p 3"]), ("B", True, ["purged p 3"]),
    ]:  # fmt: skip
        assert said(first, buy("a")) == ["ack a 1"]
        second.ask(quote_update("q", (BUY, 1, VXM, 17)))
        venue.ours.buy("VX/V6", 1, 17)
        assert said(purger, purge("p", "A" + style)) == replies
        assert heard(first, is_told) == ["canceled a U"] * is_told
        assert heard(second, is_told) == ["quote canceled q U"] * is_told
        assert (live(venue.ours), live(venue.theirs)) == (["elsewhere"], ["theirs"])
    first.ask(*(buy(f"g{group}", CustomGroupId=group) for group in (0, 1, 2, 65535)))
    (ack,) = purger.ask(purge("p", "AS", [1, 65535]))
    assert_whole(
        ack, "PurgeAcknowledgement", unit=1, TransactionTime=venue.now, MassCancelId="p",
        CancelledOrderCount=2, RequestReceivedTime=venue.now,
    )  # fmt: skip
    assert live(venue.ours) == ["elsewhere", "g0", "g2"]


def test_each_level_of_lockout_lasts_until_its_own_reset(venue, two_efids):
    efid, second = two_efids
    client, purger = venue.client(1, "quote"), venue.client(1, "purge")
    elsewhere = venue.client(2)

    def codes():
        """For VX, VXM, custom group 7, the firm's other EFID, and another unit."""
        tries = [{}, {"Symbol": VXM}, {"Symbol": VXM, "CustomGroupId": 7}, {"ClearingFirm": second}]
        replies = client.ask(*(buy("a", TimeInForce="3", **fields) for fields in tries))
        replies += elsewhere.ask(buy("a", IBHY, TimeInForce="3"))
        answers = [reply for reply in replies if reply.name != "OrderCancelled"]
        return "".join(reply.fields.get("OrderRejectReason", "-") for reply in answers)

    for request, wanted in [
        (purge("p", "FSL", ClearingFirm=efid, ProductName="VX"), "s----"),
        (purge("p", "FSL", [7], ClearingFirm=efid), "s-f--"),
        (reset_risk("r", "F", efid), "s-f--"),
        (reset_risk("r", "S", efid, ProductName="VXM"), "s-f--"),
        (reset_risk("r", "S", efid, ProductName="VX"), "--f--"),
        (reset_risk("r", "C", efid, CustomGroupId=7), "-----"),
        (purge("p", "FSLC", ClearingFirm=efid), "fff--"),
    ]:
        assert said(purger, request) in (["purged p 0"], ["reset r Y"])
        assert codes() == wanted, request
    assert said(client, quote_update("q", (BUY, 1, VX, 17))) in (["quoted q f"], ["not quoted q f"])
    (ack,) = client.ask(reset_risk("r", "SF", efid, ProductName="VX"))
    assert_whole(
        ack, "ResetRiskAcknowledgement", unit=1, RiskStatusId="r", RiskResetResult="Y",
        RequestReceivedTime=venue.now,
    )  # fmt: skip
    assert codes() == "-----"


def test_a_lockout_holds_in_every_shard_of_a_unit_from_the_next_message(venue):
    client = venue.client(2)
    efid, orders = client.session.efid, [buy(symbol, symbol) for symbol in UNIT_2]
    acks = [f"ack {symbol} 1" for symbol in UNIT_2]
    assert said(
        client, *orders, buy("gtc", IBHY, TimeInForce="1"),
        mass_cancel("m", "FSLBP", ClearingFirm=efid), *orders, modify_order("b", "gtc", 2, 17),
        reset_risk("r", "F", efid), *orders,
    ) == [
        *acks, "ack gtc 1", "mass canceled m 4", *(f"rejected {symbol} f" for symbol in UNIT_2),
        "not modified gtc>b f", "reset r Y", *acks,
    ]  # fmt: skip


def test_a_resets_results(venue):
    client = venue.client()
    efid = client.session.efid
    replies = client.ask(
        reset_risk("r", "", efid),
        reset_risk("r", "S", efid, ProductName="NONE"),
        reset_risk("r", "F", ""),
        reset_risk("r", "F", venue.theirs.port().efid),
        reset_risk("r", "F", efid),
        reset_risk("r", "F", efid),
    )
    assert "".join(reply.RiskResetResult for reply in replies) == "EUccY "


@pytest.mark.parametrize("how", ["logout", "close", "violation", "drop_session", "disconnect"])
def test_cancel_on_disconnect(venue, how):
    clients = {
        scope: venue.client(2, cancel_on_disconnect=scope) for scope in ("off", "day", "all")
    }
    first, *_, last = UNIT_2
    for scope, client in clients.items():
        client.ask(buy(f"{scope}-day", first), buy(f"{scope}-gtc", last, TimeInForce="1"))
    if how == "disconnect":
        venue.exchange.disconnect(venue.ours.port().firm)
    for client in clients.values():
        if how == "logout":
            client.logout()
        elif how == "close":
            client.close()
        elif how == "violation":
            client.write(b"nonsense, at length")
            assert brief(client.until_closed()) == ["logout !"]
        else:
            if how == "drop_session":
                venue.exchange.drop_session(client.session)
            assert client.until_closed() == []
    # However soon it logs in again, the orders have gone.
    for scope, gone in {"off": [], "day": ["day"], "all": ["day", "gtc"]}.items():
        again = venue.login(clients[scope].session, 2)
        lines = brief(again.replayed) + heard(again, len(gone) - len(again.replayed))
        assert sorted(lines) == [f"canceled {scope}-{id} A" for id in gone]
    assert live(venue.ours) == ["day-gtc", "off-day", "off-gtc"]


def test_a_reset_of_a_product_and_an_efid_reaches_every_shard_of_the_unit(venue):
    client = venue.client(2)
    efid = client.session.efid
    client.ask(
        mass_cancel("all", "FSL", ClearingFirm=efid),
        mass_cancel("one", "FSL", ClearingFirm=efid, ProductName="MGTN"),
    )
    orders = new_order("a", BUY, 1, XBTF, 100), new_order("b", BUY, 1, MGTN, 100)
    assert brief(client.ask(reset_risk("r", "S", efid, ProductName="IBHY"), orders[0])) == [
        "reset r Y", "rejected a f",
    ]  # fmt: skip
    assert brief(client.ask(reset_risk("r", "SF", efid, ProductName="MGTN"), *orders)) == [
        "reset r Y", "ack a 1", "ack b 1",
    ]  # fmt: skip
