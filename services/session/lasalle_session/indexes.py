"""The index values that the Trade Desk publishes. Nothing is changed here."""

import re
from collections.abc import Mapping

from lasalle_proto.v1.common_pb2 import BusinessDay
from lasalle_proto.v1.journal_pb2 import IndexValue
from lasalle_proto.v1.session_pb2 import PublishIndexRequest
from lasalle_runtime.errors import Refusal, invalid

MAX_INDEXES = 100
MAX_INDEX_VALUE = 10**12


def updated(
    latest: Mapping[str, IndexValue], day: BusinessDay, request: PublishIndexRequest
) -> IndexValue:
    name = request.name.strip().upper()
    given = {field.name: value for field, value in request.ListFields()}
    values = {field: given[field] for field in ("value", "close") if field in given}
    if not re.fullmatch(r"[A-Z0-9]{1,16}", name):
        raise invalid("An index name has 1 to 16 letters or digits, such as SPX or MGTN.")
    if not values or not all(0 < value < MAX_INDEX_VALUE for value in values.values()):
        raise invalid("Give the index's value or its prior close, above 0 and below 10^8.")
    if name not in latest and len(latest) >= MAX_INDEXES:
        raise Refusal("too_many", f"There may be {MAX_INDEXES} indexes.")
    last = latest.get(name, IndexValue())
    index = IndexValue(name=name, business_day=day.date)
    if last.business_day == day.date:
        index.CopyFrom(last)
    elif last.business_day == day.previous_date and last.HasField("value"):
        index.close = last.value
    index.MergeFrom(IndexValue(**values))
    return index
