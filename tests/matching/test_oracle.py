"""The engine against an independent one."""

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_rulebook.prices import format_price
from tests.support.floor import Floor, new_order, stored
from tests.support.flow import liquibook_fills, order_flow


def command(operation):
    if not operation.quantity:
        return api.Command(cancel=api.Cancel(client_order_id=str(operation.number)))
    order = new_order(
        "buy" if operation.buy else "sell",
        "VX/X6",
        operation.quantity,
        format_price(operation.price),
        id=str(operation.number),
        tif="ioc" if operation.immediate else "day",
    )
    return api.Command(new_order=order)


def played(operations):
    floor = Floor("2026-10-28 10:00")
    port = floor.port("A")
    for start in range(0, len(operations), 100):
        commands = [command(operation) for operation in operations[start : start + 100]]
        floor.core.execute(port, api.Commands(commands=commands))
        floor.records += floor.core.decide()
    return floor


def engine_fills(floor):
    records = map(MatchingRecord.FromString, floor.records)
    filled = [event for record in records for event in record.order_events if event.fill.quantity]
    return [
        (int(incoming.client_order_id), int(resting.client_order_id), *sized(resting.fill))
        for resting, incoming in zip(filled[::2], filled[1::2], strict=True)
    ]


def sized(fill):
    return fill.quantity, fill.price


@pytest.mark.parametrize(("seed", "resting"), [(1, 1000), (2, 100), (3, 5)])
def test_rule_406_fills_equal_liquibooks_and_folding_gives_the_live_state(seed, resting):
    operations = order_flow(seed, 10_000, resting)
    floor = played(operations)
    expected = liquibook_fills(operations)
    assert len(expected) > 500
    assert engine_fills(floor) == expected
    assert stored(floor.folded()) == stored(floor.core)
