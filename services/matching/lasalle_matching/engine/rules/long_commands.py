"""Cuts down a command that is far longer than it needs to be, since the journal keeps it for ever.

The shorter command is the one that is carried out and stored. Whatever was past a limit still is.
"""

from __future__ import annotations

from typing import Final

from google.protobuf.message import Message

from lasalle_matching.engine.rules.contracts_traded import MAX_SYMBOL_LENGTH
from lasalle_matching.engine.rules.off_book_reports import MAX_LEGS, MAX_REPORT_BYTES
from lasalle_matching.engine.rules.order_entry import MAX_ID_LENGTH
from lasalle_matching.engine.rules.quotes import MAX_QUOTES
from lasalle_matching.engine.rules.risk_controls.mass_cancel import MAX_CUSTOM_GROUPS
from lasalle_proto.v1 import matching_pb2 as api

# A command of up to this size is left as it is.
USUAL_BYTES: Final = 512
USUAL_BYTES_PER_QUOTE: Final = 100
# It ends a text that is cut, so that a name and some spaces are not taken for that name.
CUT_MARK: Final = "~"


def shortened(command: api.Command) -> api.Command:
    """Returns the command itself if it is of a usual size, and else a copy without the excess."""
    quotes = len(command.bulk_quote.quotes)
    if command.ByteSize() <= USUAL_BYTES + USUAL_BYTES_PER_QUOTE * min(quotes, MAX_QUOTES):
        return command
    short = api.Command()
    if quotes > MAX_QUOTES:
        short.bulk_quote.request_id = command.bulk_quote.request_id
        short.bulk_quote.quotes.extend([api.Quote()] * (MAX_QUOTES + 1))
    elif command.off_book_report.ByteSize() > MAX_REPORT_BYTES:
        short.off_book_report.request_id = command.off_book_report.request_id
        short.off_book_report.legs.extend([api.OffBookLeg()] * (MAX_LEGS + 1))
    else:
        short.CopyFrom(command)
        short.DiscardUnknownFields()
        if len(short.mass_cancel.custom_groups) > MAX_CUSTOM_GROUPS:
            del short.mass_cancel.custom_groups[MAX_CUSTOM_GROUPS + 1 :]
        if short.HasField("off_book_report"):
            return short  # Its free text has no limit but the report's own.
    _cut_text(short)
    return short


def _cut_text(message: Message) -> None:
    """Cuts each text in a message to one character more than any field of its kind may have."""
    for field, value in message.ListFields():
        if isinstance(value, str):
            longest = MAX_SYMBOL_LENGTH if field.name == "symbol" else MAX_ID_LENGTH
            if len(value) > longest:
                setattr(message, field.name, value[:longest] + CUT_MARK)
        elif field.message_type is not None:
            for part in value if field.is_repeated else [value]:
                _cut_text(part)
