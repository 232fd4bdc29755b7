"""The commands of BOE sessions and feeds."""

import json
import re

import pytest

from lasalle.client.records.gateway import BoeSession
from tests.support.boe_client import logged_in
from tests.support.command import Commands, in_this_process, only_complaint, up
from tests.support.feed_client import Receiver

AT = ["--at", "2026-10-28 10:00"]


@pytest.fixture(scope="module")
def running():
    with up(*AT, "--gateways", "--no-console", "--feed-to", "127.0.0.1") as exchange:
        yield exchange
        assert exchange.stop() == []


def facts(text):
    return dict(re.findall(r"^  (\S.*?)  +(\S.*)$", text, re.MULTILINE))


def is_news(packet):
    """Whether a packet is neither a heartbeat nor a repeat, which come at any time."""
    return packet.sequence and packet.messages


def test_up_names_the_boe_address_and_what_it_suggests_works(running):
    answers = [running.ok(line) for line in re.findall("  lasalle (.*)", running.banner)]
    (opened,) = [facts(answer) for answer in answers if "a BOE order session" in answer]
    assert opened["Address"] == facts(running.banner)["boe"]
    assert (opened["SessionId"], opened["ClearingFirm"]) == ("DEMO", "DEMO")
    assert len(opened["Password"]) == 10


def test_up_gives_a_script_the_boe_address():
    with Commands("").started("up --port 0 --no-console --gateways --json") as process:
        ready = json.loads(next(line for line in process.stdout if line.startswith("{")))
        session = Commands(ready["address"]).json("desk open-session DEMO")
    assert ready["boe"] == f"{session['host']}:{session['port']}"
    assert "gateway" in ready["addresses"]


def test_a_session_has_the_login_and_settings_that_were_asked_for(running):
    login = "--name mine --session-id TEST --session-sub-id 7 --password TESTING --handling W"
    settings = "--cancel-on-disconnect day --cancel-on-reject --prevent oldest --max-order-rate 9"
    session = running.json(f"desk open-session DEMO --unit 2 --kind quote {login} {settings}")
    assert (session["port_id"], session["password"]) == ("DEMO/mine", "TESTING")
    (port,) = [one for one in running.json("desk firms")["ports"] if one["id"] == "DEMO/mine"]
    assert (port["kind"], port["max_order_rate"], port["boe"]["handling"]) == ("quote", 9, "W")
    chosen = port["settings"]
    assert (chosen["cancel_on_disconnect"], chosen["cancel_on_engine_disconnect"]) == ("day", "all")
    assert chosen["cancel_on_reject"] and "oldest" in chosen["quote_prevention"].values()
    listed = running.ok("desk firms")
    assert re.search(r"^DEMO/mine +2 +TEST +7$", listed, re.MULTILINE)
    assert "TESTING" not in listed


def test_a_feed_is_shown_as_text_and_as_json(running):
    feed, shown = running.json("feed top --unit 2"), facts(running.ok("feed TOP --unit 2"))
    spin = feed["spin_server"]
    assert (feed["feed"], feed["unit"]) == ("top", 2)
    assert shown["Group"] == f"{feed['group']}:{feed['port']}"
    assert shown["Spin Server"] == f"127.0.0.1:{spin['port']}"
    assert (shown["Username"], shown["Password"]) == (spin["username"], spin["password"])
    assert running.json("feed top --unit 2 --login 1")["spin_server"] != spin


def test_a_session_logs_in_with_what_was_printed_and_is_dropped(running):
    session = BoeSession(**running.json("desk open-session DEMO"))
    with logged_in(session) as client:
        assert "is dropped" in running.ok(f"fault drop-session {session.port_id}")
        assert client.until_closed() == []


def test_lost_packets_leave_a_gap_in_plain_udp(running):
    with Receiver("127.0.0.1", running.json("feed")["port"]) as feed:
        running.ok("order buy VX/X6 1 17.00")
        running.ok("clock by 1s")
        last = [packet for packet in feed.take() if is_news(packet)][-1]
        said = running.ok("fault lose-packets pitch --unit 1 --count 1000")
        assert said == "PITCH of unit 1 will lose its next 1000 packets.\n"
        running.ok("order buy VX/X6 1 17.05")
        running.ok("clock by 1s")
        assert "no more packets" in running.ok("fault lose-packets --count 0")
        running.ok("order buy VX/X6 1 17.10")
        after = feed.wait_for(is_news)
    assert after.sequence > last.sequence + len(last.messages)


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("desk open-session DEMO --unit 4", 2, "no unit 4"),
        ("desk open-session DEMO --password too-long-a-one", 1, "letters and digits"),
        ("desk open-session OTHER", 1, "an EFID is four letters"),
        ("feed --unit 0", 2, "no unit 0"),
        ("fault drop-session DEMO/none", 1, "DEMO/none"),
        ("fault lose-packets --count 10001", 1, "10,000"),
    ],
)
def test_a_mistake_gets_one_line(running, line, status, cause):
    assert cause in only_complaint(running.run(line), status)


def test_feed_to_needs_the_gateway():
    result = in_this_process("up", "--port", 0, "--feed-to", "127.0.0.1")
    assert "needs --gateways" in only_complaint(result, 2)


def test_without_the_gateway_each_command_says_so_until_a_reset_adds_it(shell, exchange):
    exchange.firm("ACME")
    for line in ("desk open-session ACME", "feed", "fault drop-session A/b", "fault lose-packets"):
        assert "no_gateway" in only_complaint(shell.run(line), 1)
    assert "BOE sessions" not in shell.ok("desk firms")
    shell.ok("reset --gateways")
    assert shell.json("feed")["feed"] == "pitch"
