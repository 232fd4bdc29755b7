"""The index values that the Trade Desk publishes. Nothing is changed here."""

from collections.abc import Iterable, Mapping

from lasalle_proto.v1.common_pb2 import BusinessDay
from lasalle_proto.v1.journal_pb2 import IndexValue
from lasalle_proto.v1.session_pb2 import PublishIndexRequest
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbols import suggest
from lasalle_runtime.errors import invalid
from lasalle_session.circuit_breaker import INDEX

MAX_INDEX_VALUE = 10**12


def updated(
    latest: Mapping[str, IndexValue],
    day: BusinessDay,
    request: PublishIndexRequest,
    roots: Iterable[str],
) -> IndexValue:
    name = request.name.strip().upper()
    given = {field.name: value for field, value in request.ListFields()}
    values = {field: given[field] for field in ("value", "close") if field in given}
    if name not in (names := [INDEX, *roots]):
        raise invalid(
            f"{quoted(request.name)} is not an index. Use {INDEX} for the S&P 500, or the root of "
            f"the product that settles on the index, such as MGTN.{suggest(name, names)}"
        )
    if not values or not all(0 < value < MAX_INDEX_VALUE for value in values.values()):
        raise invalid("Give the index's value or its prior close, above 0 and below 10^8.")
    last = latest.get(name, IndexValue())
    index = IndexValue(name=name, business_day=day.date)
    if last.business_day == day.date:
        index.CopyFrom(last)
    elif last.business_day == day.previous_date and last.HasField("value"):
        index.close = last.value
    index.MergeFrom(IndexValue(**values))
    return index
