"""Logins, replay, sequence numbers, heartbeats and logouts."""

import time
from dataclasses import replace

import pytest

from tests.support.boe_client import (
    BUY,
    Closed,
    cancel_order,
    heartbeat,
    login_request,
    logout_request,
    new_order,
    numbered,
    quote_update,
)
from tests.support.boe_venue import VX, assert_whole, brief, heard, live, said, sequenced


def order(id):
    return new_order(id, BUY, 1, VX, 17)


def units(*pairs):
    return [{"UnitNumber": unit, "UnitSequence": sequence} for unit, sequence in pairs]


def test_the_specifications_own_login_is_accepted(venue):
    session = venue.session(2, session_id="TEST", session_sub_id="0001", password="TESTING")
    example = "b0e3 2300 0100 00 00 00000000 54455354 30303031 54455354494e47000000 46 01 02"
    assert login_request(session, 5439, "F") == bytes.fromhex(example + "3f150000")
    client = venue.connect(session)
    client.write(bytes.fromhex(example + "00000000"))
    response = client.receive()
    text = response.LoginResponseText
    assert_whole(
        response, "LoginResponse", units((2, 0)), LoginResponseStatus="A", LoginResponseText=text
    )
    assert_whole(client.receive(), "ReplayComplete")


def test_each_wrong_login_gets_its_status_and_is_closed(venue):
    session, used, revoked = (venue.session() for _ in range(3))
    first = venue.login(used)
    venue.exchange.desk.revoke_port(revoked.port_id)
    with venue.login(session) as client:
        assert said(client, order("a")) == ["ack a 1"]
        client.logout()
    cases = [
        ("B", used, {}),
        ("D", revoked, {}),
        ("I", session, {"groups": units((2, 0))}),
        ("I", session, {"flag": "F"}),
        ("M", session, {"flag": "X"}),
        ("M", session, {"groups": units((1, 0), (2, 0))}),
        ("N", session, {"Password": "WRONG"}),
        ("N", session, {"Password": ""}),
        ("N", session, {"Password": session.password[:-1]}),
        ("N", session, {"Password": used.password}),
        ("N", used, {"Password": "WRONG"}),
        ("Q", session, {"after": 2}),
        ("S", session, {"SessionId": "NONE"}),
        ("S", session, {"SessionSubId": "NONE"}),
        ("S", session, {"SessionId": "\xff\x00\xfe"}),
    ]
    for status, whose, fields in cases:
        client = venue.connect(whose)
        client.write(login_request(whose, **fields) + numbered(order("never"), 100))
        (response,) = client.until_closed()
        found = (response.LoginResponseStatus, response.ClientSequence, response.groups)
        assert found == (status, 0, []), fields
    assert said(first, order("b")) == ["ack b 1"]
    assert brief(venue.login(session).replayed) == ["ack a 1"]
    assert live(venue.ours) == ["a", "b"]


def test_a_revoked_port_is_logged_out(venue):
    client = venue.client()
    venue.exchange.desk.revoke_port(client.session.port_id)
    assert brief(client.until_closed()) == ["logout A"]


def test_replay_gives_the_sequenced_messages_asked_for_with_the_same_bytes(venue):
    client = venue.client()
    client.ask(order("a"), order("a"), order("b"), cancel_order("a"), cancel_order("a"))
    assert [message.sequence for message in client.received] == [0, 0, 1, 0, 2, 3, 0, 0]
    sent = sequenced(client.received)
    client.logout()
    cases = [(None, "R", 0), (None, "S", 3), (0, "S", 0), (0, "F", 0), (2, "R", 2), (3, "F", 3)]
    for after, flag, skipped in cases:
        again = venue.connect(client.session)
        response = again.login(after, flag)
        assert (response.ClientSequence, response.groups) == (6, units((1, 3)))
        assert [message.raw for message in again.replayed] == sent[skipped:], (after, flag)
        again.logout()
    assert venue.login(venue.session(), flag="F").replayed == []


def test_what_happens_while_a_session_is_away_is_replayed(venue):
    client = venue.client()
    client.ask(order("a"))
    client.logout()
    venue.theirs.sell("VX/V6", 1, 17)
    again = venue.login(client.session, 1)
    assert brief(again.replayed or [again.receive()]) == ["fill a 1@17 A 0"]
    assert [message.sequence for message in again.ask(order("a"))] == [3]


def test_orders_and_quotes_that_come_before_the_end_of_replay_are_rejected(venue):
    session = venue.session(kind="quote")
    client = venue.connect(session)
    early = numbered(order("a"), 1) + numbered(quote_update("q", (BUY, 1, VX, 17)), 2)
    client.write(login_request(session) + early)
    lines = brief(client.receive() for _ in range(4))
    assert lines[0] == "LoginResponse"
    assert sorted(lines[1:]) == ["ReplayComplete", "not quoted q y", "rejected a y"]
    assert live(venue.ours) == []


def test_inbound_numbers_may_jump_but_must_rise_across_logins(venue):
    client = venue.client()
    client.write(numbered(order("a"), 7) + numbered(order("b"), 1000))
    assert brief([client.receive(), client.receive()]) == ["ack a 1", "ack b 1"]
    client.write(numbered(order("c"), 1001) + numbered(order("repeat"), 1001))
    assert brief(client.until_closed()) == ["ack c 1", "logout !"]
    for number in (1001, 5, 0):
        again = venue.login(client.session, 3)
        assert again.sent == 1001
        again.write(numbered(order("wrong"), number) + numbered(order("after"), 2000))
        assert brief(again.until_closed()) == ["logout !"], number
    last = venue.login(client.session, 3)
    last.write(numbered(order("d"), 2**32 - 1))
    last.expect("OrderAcknowledgement", sequence=4)
    assert live(venue.ours) == ["a", "b", "c", "d"]


def test_a_rejected_message_counts_as_processed(venue):
    client = venue.client()
    client.send(new_order("a", "9", 1, VX, 17))
    client.expect("OrderRejected")
    client.logout()
    assert venue.login(client.session).sent == 1


def test_a_logout_sends_what_is_queued_and_ignores_what_follows(venue):
    client = venue.client()
    before = b"".join(numbered(order(f"a{n}"), n) for n in range(1, 51))
    client.write(before + logout_request() + heartbeat() + numbered(order("late"), 51))
    *acks, last = client.until_closed()
    assert brief(acks) == [f"ack a{n} 1" for n in range(1, 51)]
    assert_whole(last, "LogoutResponse", LogoutReason="U", LogoutReasonText=last.LogoutReasonText)
    assert venue.login(client.session).sent == len(live(venue.ours)) == 50


def test_silence_ends_a_connection_after_five_seconds_and_heartbeats_keep_one(venue):
    beating, unused = venue.client(), venue.session()
    half_sent = venue.login(venue.session(), heartbeats=False)
    session = venue.session(cancel_on_disconnect="all")
    mute, half_login = venue.connect(unused), venue.connect(unused)
    half_login.write(login_request(unused)[:20])
    half_sent.write(numbered(order("half"), 1)[:-1])
    silent = venue.login(session, heartbeats=False)
    began = time.monotonic()
    silent.ask(order("a"))
    beats = []
    while (message := silent.receive(heartbeats=True)).name == "ServerHeartbeat":
        beats.append(message)
    assert time.monotonic() - began > 4.8
    assert brief([message]) == ["logout !"]
    assert 3 <= len(beats) <= 5
    assert_whole(beats[0], "ServerHeartbeat")
    with pytest.raises(Closed):
        silent.receive()
    assert brief(half_sent.until_closed()) == ["logout !"]
    for client in (mute, half_login):
        assert brief(client.until_closed()) in ([], ["logout !"])
    assert heard(beating, 0) == []
    venue.exchange.wait_until(lambda: not live(venue.ours))


def test_sessions_with_one_id_are_told_apart_by_the_sub_id(venue):
    first = venue.session(session_id="SAME", session_sub_id="0001")
    second = venue.session(session_id="SAME", session_sub_id="0002", firm=venue.theirs)
    assert said(venue.login(first), order("a")) == ["ack a 1"]
    crossed = venue.connect(replace(first, session_sub_id="0002"))
    assert crossed.login().LoginResponseStatus == "N"
    assert venue.login(second).replayed == []
