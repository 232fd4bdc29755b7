"""What an audit makes of the records of an earlier edition of the rules."""

from lasalle_matching.audit import Audit
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_rulebook.times import parse_time
from tests.support.floor import VX, Floor


def decided_otherwise():
    """A firm trades with itself, which today's rules would prevent, given its port's setting."""
    floor = Floor("2026-10-28 10:00")
    floor.buy("A", VX, 2, "20.00")
    floor.sell("A", VX, 1, "20.00")
    floor.sell("B", VX, 1, "20.00")
    records = [MatchingRecord.FromString(record) for record in floor.records]
    for record in records:
        for port in record.risk.ports:
            port.settings.quote_prevention.mode = "PREVENTION_MODE_NEWEST"
    return records


def audited(records, *, earlier):
    audit = Audit(0)
    for record in records[:earlier]:
        record.ClearField("rules_edition")
    faults = (audit.check(record.SerializeToString()) for record in records)
    return next(filter(None, faults), None), audit.folded


def test_another_decision_is_a_fault_only_in_a_record_of_todays_edition():
    fault, folded = audited(decided_otherwise(), earlier=0)
    assert "PREVENTION_MODE_NEWEST" in fault
    assert folded == 0
    records = decided_otherwise()
    fault, folded = audited(records, earlier=len(records))
    assert fault is None
    assert 2 < folded < len(records)


def test_an_altered_trade_of_an_earlier_edition_is_still_found():
    records = decided_otherwise()
    records[-1].trades[0].price += 500
    fault, _ = audited(records, earlier=len(records))
    assert "does not agree with its trade" in fault


def test_an_earlier_release_may_write_between_two_runs_of_this_one():
    floor = Floor("2026-10-28 10:00")
    floor.buy("A", VX, 3, "20.00")
    first = len(floor.records)
    floor.buy("A", VX, 1, "20.05", tif="gtd", until=parse_time("2026-10-28 10:30"))
    floor.sell("B", VX, 1, "21.00")
    last = len(floor.records)
    floor.at("2026-10-28 11:00")
    floor.sell("B", VX, 2, "20.00")
    records = [MatchingRecord.FromString(record) for record in floor.records]
    for record in records[first:last]:
        record.ClearField("rules_edition")
    assert audited(records, earlier=0) == (None, last - first)
    records[-1].trades[0].price += 500
    assert "the engine gives" in audited(records, earlier=0)[0]


def test_trades_that_name_no_aggressor_are_still_decided_again():
    floor = Floor("2026-10-28 10:00")
    floor.market(VX, "20.00", "20.00")
    records = [MatchingRecord.FromString(record) for record in floor.records]
    records[-1].trades[0].ClearField("aggressor")
    assert "SIDE_SELL" in audited(records, earlier=0)[0]
    assert audited(records, earlier=len(records)) == (None, 0)
