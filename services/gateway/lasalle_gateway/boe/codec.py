"""BOEv3's messages, and how a stream of bytes divides into them."""

from lasalle_gateway.layouts import Layout, Tables

# The bytes B0 E3. A message's length does not count them.
START_OF_MESSAGE = 0xE3B0
START_BYTES = 2
MOST_GROUPS = 255

_TABLES = Tables("lasalle_gateway.boe", b"\0")
HEADER = _TABLES.header("Header")
MESSAGES = _TABLES.messages(
    "Header",
    lambda type_code, size: {
        "StartOfMessage": START_OF_MESSAGE,
        "MessageLength": size - START_BYTES,
        "MessageType": type_code,
    },
)
INBOUND = {
    MESSAGES[name].type: MESSAGES[name]
    for name, row in _TABLES.rows.items()
    if row["direction"] == "in"
}
APPLICATION_TYPES = {
    code for code, layout in INBOUND.items() if _TABLES.rows[layout.name]["sequenced"] == "yes"
}
read_header = HEADER.reader(
    "StartOfMessage", "MessageLength", "MessageType", "MatchingUnit", "SequenceNumber"
)
_read_type = HEADER.reader("MessageType")
_START = START_OF_MESSAGE.to_bytes(START_BYTES, "little")


def layout_of(message: bytes) -> Layout:
    """Returns the layout of a whole inbound message."""
    return INBOUND[_read_type(message)[0]]


def whole_microseconds(time: int) -> int:
    return time - time % 1000


class Splitter:
    """Divides what a client sends into messages. Once `fault` is set, it gives no more."""

    def __init__(self) -> None:
        self.fault = ""
        self._unread = b""
        self._at = 0

    def add(self, data: bytes) -> None:
        self._unread, self._at = self._unread[self._at :] + data, 0

    def next(self) -> tuple[bytes, int, int, int] | None:
        """Returns a whole message with its type, unit and sequence number, if one has come.

        A header that cannot be right is a fault at once, without a wait for the rest.
        """
        unread, at = self._unread, self._at
        header = unread[at : at + HEADER.size]
        if not _START.startswith(header[:START_BYTES]):
            self.fault = "A message must start with the bytes B0 E3."
        if self.fault or len(header) < HEADER.size:
            return None
        _, length, type_code, unit, sequence = read_header(header)
        size, layout = length + START_BYTES, INBOUND.get(type_code)
        if layout is None:
            self.fault = f"There is no inbound message of type {type_code}."
            return None
        message = unread[at : at + size]
        if size != layout.size or layout.group_size:
            is_counted = len(message) >= layout.size
            if size != layout.whole_size(message) if is_counted else not _can_have(layout, size):
                self.fault = f"{length} is the wrong length for {layout.name}."
                return None
        if len(message) < size:
            return None
        self._at = at + size
        return message, type_code, unit, sequence


def _can_have(layout: Layout, size: int) -> bool:
    """Whether some number of groups gives a message that size."""
    groups, left = divmod(size - layout.size, layout.group_size or 1)
    return 0 <= groups <= MOST_GROUPS * bool(layout.group_size) and not left
