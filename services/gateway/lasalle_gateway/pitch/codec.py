"""The messages of PITCH and TOP, and the frames that carry them."""

from collections.abc import Iterator, Sequence

from lasalle_gateway.layouts import Tables

# What an Ethernet packet of 1,500 bytes holds, after the headers of IP and UDP.
FRAME_BYTES = 1472
FRAME_MESSAGES = 255
CENT = 100
_LARGEST_SHORT_QUANTITY = 65_535
_SHORT_PRICES = range(-32_768 * CENT, 32_768 * CENT, CENT)

_TABLES = Tables("lasalle_gateway.pitch", b" ")
FRAME_HEADER = _TABLES.header("FrameHeader")
MESSAGE_HEADER = _TABLES.header("MessageHeader")
MESSAGES = _TABLES.messages(
    "MessageHeader", lambda type_code, size: {"Length": size, "MessageType": type_code}
)
_frame_header = FRAME_HEADER.writer("Length", "Count", "Unit", "Sequence")


def is_short(price: int, quantity: int) -> bool:
    """Whether a message's short form, whose prices are in cents, can hold these."""
    return quantity <= _LARGEST_SHORT_QUANTITY and price in _SHORT_PRICES


def frame(unit: int, sequence: int, messages: Sequence[bytes]) -> bytes:
    """Returns one frame. With no message it is a heartbeat, and with sequence 0 unsequenced."""
    body = b"".join(messages)
    return _frame_header(FRAME_HEADER.size + len(body), len(messages), unit, sequence) + body


def frames(unit: int, sequence: int, messages: Sequence[bytes]) -> Iterator[tuple[bytes, int]]:
    """Yields full frames of some messages, each with how many it holds."""
    start = 0
    while start < len(messages):
        room, count = FRAME_BYTES - FRAME_HEADER.size, 0
        for message in messages[start : start + FRAME_MESSAGES]:
            if (room := room - len(message)) < 0:
                break
            count += 1
        yield frame(unit, sequence and sequence + start, messages[start : start + count]), count
        start += count
