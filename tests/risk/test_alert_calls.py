"""Alerts and the large trader report, through the gRPC API."""

import grpc
import pytest

from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_risk import feed
from lasalle_rulebook.times import parse_time
from tests.support.risk import shard_day, trade

NOW = parse_time("2026-10-28 10:00")


async def journal(risk, *records):
    """Has shard 0 write the records, in one entry."""
    written = [MatchingRecord(time=NOW, **fields).SerializeToString() for fields in records]
    await risk.shards[0].term.submit(lambda batch: batch.state.core.records.extend(written))


def traded(buyer, seller, quantity):
    return {"trades": [trade(buyer, seller, "VX/F7", quantity)]}


def summary(message):
    return [(alert.person, alert.cleared) for alert in message.alerts]


@pytest.fixture(autouse=True)
async def acme_is_long_and_rival_short(risk):
    await journal(risk, {"began": shard_day("2026-10-28", 0)}, traded("ACME", "RIVAL", 50_001))


async def test_a_firm_sees_only_alerts_on_persons_that_it_carries(risk):
    late = {"status": {"symbol": "VX/F7", "awaiting_prices": True}}
    await journal(risk, {"states": [late]})
    for caller, firm, persons in [
        ("/desk", "", ["ACME", "RIVAL", ""]),
        ("/desk", "RIVAL", ["RIVAL"]),
        ("ACME/trader", "", ["ACME"]),
        ("BANK/clearing", "", []),
        ("BANK/clearing", "ACME", ["ACME"]),
    ]:
        listed = await risk.call(caller, "ListAlerts", firm=firm)
        assert [alert.person for alert in listed.alerts] == persons
        assert await risk.call(caller, "StreamAlerts", firm=firm).read() == listed
    await risk.refused(risk.call("RIVAL/clearing", "ListAlerts", firm="ACME"), "forbidden")
    await risk.refused(risk.call("RIVAL/clearing", "StreamAlerts", firm="ACME").read(), "forbidden")


async def test_a_stream_has_every_change_in_order_however_brief(risk):
    stream = risk.call("ACME/trader", "StreamAlerts")
    assert summary(await stream.read()) == [("ACME", False)]
    await journal(risk, traded("RIVAL", "BANK", 1))
    await journal(risk, traded("BANK", "ACME", 1), traded("ACME", "BANK", 1))
    assert summary(await stream.read()) == [("ACME", True), ("ACME", False)]


async def test_a_long_list_is_sent_in_parts(risk, monkeypatch):
    monkeypatch.setattr(feed, "ALERTS_PER_MESSAGE", 1)
    stream = risk.desk("StreamAlerts")
    assert [summary(await stream.read()) for _ in "12"] == [[("ACME", False)], [("RIVAL", False)]]


async def test_a_stream_that_has_missed_an_alert_is_cut_off(risk, monkeypatch):
    stream = risk.desk("StreamAlerts")
    await stream.read()
    monkeypatch.setattr(feed, "BACKLOG", 1)
    await journal(risk, traded("RIVAL", "ACME", 1))
    with pytest.raises(grpc.aio.AioRpcError, match="slow_reader"):
        await stream.read()


async def test_a_stream_gets_nothing_once_its_port_is_revoked(risk):
    stream = risk.call("ACME/trader", "StreamAlerts")
    await stream.read()
    await risk.desk("RevokePort", port="ACME/trader")
    await journal(risk, traded("BANK", "ACME", 1))
    with pytest.raises(grpc.aio.AioRpcError, match="The token has been revoked"):
        await stream.read()


async def test_a_stream_ends_as_unavailable_with_the_term(risk):
    stream = risk.desk("StreamAlerts")
    await stream.read()
    risk.server.service.nodes[0].stop()
    await risk.refused(stream.read(), "unavailable")


@pytest.mark.parametrize("clean_stop", [False, True])
async def test_a_restart_changes_no_alert_and_no_report(risk, clean_stop):
    before = [await risk.desk("ListAlerts"), await risk.desk("ListLargeTraders")]
    assert [(row.person, row.long, row.short) for row in before[1].rows] == [
        ("ACME", 50_001, 0),
        ("RIVAL", 0, 50_001),
    ]
    records = await risk.records()
    if clean_stop:
        await risk.server.stop()
    await risk.kill()
    await risk.start()
    assert [await risk.desk("StreamAlerts").read(), await risk.desk("ListLargeTraders")] == before
    assert await risk.records() == records
