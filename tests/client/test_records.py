from typing import get_type_hints

import pytest

import lasalle
from lasalle.client.records import calendar, market, orders, risk, settlement
from lasalle_proto.v1 import common_pb2, matching_pb2, risk_pb2, session_pb2, settlement_pb2

MESSAGES = {
    name: message
    for module in (common_pb2, matching_pb2, risk_pb2, session_pb2, settlement_pb2)
    for name, message in module.DESCRIPTOR.message_types_by_name.items()
}
# These two are shaped for the order path, and converted by hand.
RECORDS = [
    record
    for module in (calendar, market, orders, risk, settlement)
    for name, record in vars(module).items()
    if name in MESSAGES and name not in ("NewOrder", "Outcome")
]


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.__name__)
def test_a_record_has_every_field_of_its_message(record):
    assert set(get_type_hints(record)) == set(MESSAGES[record.__name__].fields_by_name)


def test_every_name_that_the_package_exports_is_there():
    assert all(getattr(lasalle, name).__name__ == name for name in lasalle.__all__)
    assert {"BoeLogin", "BoeSession", "FeedLogin", "Multicast"} <= set(lasalle.__all__)
