"""Seeded messages made from the descriptors: mostly sensible, with a few extreme fields."""

import math

from google.protobuf.descriptor import FieldDescriptor as Field
from google.protobuf.message_factory import GetMessageClass

from tests.support.wire import START

SIGNED = [0, 1, -1, 2**31, 2**58 + 1, 2**62, 10**12, 10**18, 2**63 - 1, -(2**63), -(2**63) + 1]
EXTREMES = {
    Field.CPPTYPE_INT64: SIGNED,
    Field.CPPTYPE_UINT32: [0, 4, 9, 2**31, 2**32 - 1],
    Field.CPPTYPE_UINT64: [0, 9, 2**62, 2**63, 2**64 - 1, 2**64 - 6],
    Field.CPPTYPE_DOUBLE: [math.nan, math.inf, -math.inf, -1.0, -0.0, 1e308, 5e-324],
    Field.CPPTYPE_ENUM: [0, -1, 99, 2**31 - 1, -(2**31)],
    Field.CPPTYPE_BOOL: [False, True],
    Field.CPPTYPE_STRING: [
        *("", " ", "\0", "/", ":", "\n\x1b[2J", "%s{0}{x}", "é" * 40, "😀" * 3000, "x" * 20_000),
        *("ß", "İ", "٢٢٢٦-٢٢-٢٨", "²", "9" * 5000, "NaN", "sNaN", "Infinity", "1e999999", "-1e-99"),
        *("0001-01-01", "9999-12-31", "2026-02-30", "9999-12-31T23:59-23:59", "2026-03-08 02:30"),
        *("VX/", "VX/X", "VX/X٦", "VX99/X6", "vx/x6 ", "UX/X6", "VX/X6:0:S - VX/Z6:0:B"),
        *("VX/X6:1:S - VX/X6:1:B", "VX/X6:1:S - FBT/X6:1:B", f"VX/X6:{10**30}:S - VX/Z6:1:B"),
        *("VX/X6:²:S - VX/Z6:1:B", " - ".join(["VX/X6:1:B"] * 500), "/desk", "ACME/", "../.."),
    ],
}
SYMBOLS = ["VX/X6"] * 6 + ["VX/Z6", "VXM/X6", "VXT/X6", "FBT/X6"]
SYMBOLS += ["VX/X6:1:S - VX/Z6:1:B", "VX/X6:1:S - VX/Z6:2:B", "VX/Z6:1:S - VX/F7:1:B"]
PRICES = [179_500, 180_000, 180_500, 185_000, 5_000, 0]
DATES = ["", "2026-10-27", "2026-10-28", "2026-10-29"]
FIRMS = ["", "ACME", "RIVAL"]
# By the field's name. A field that is not listed is left out, unless it is made extreme.
SENSIBLE = {
    "symbol": SYMBOLS,
    "product": ["VX", "VX", "FBT", ""],
    **dict.fromkeys(["products", "symbols"], ("VX", "FBT")),
    "service": ["redis", "settlement"],
    "side": [1, 2],
    "quantity": [1, 2, 5, 2000],
    **dict.fromkeys(["price", "market_price"], PRICES),
    "time_in_force": [0, 0, 0, 2, 4, 5],
    "order_id": range(0, 300, 10),
    **dict.fromkeys(["trade_id", "reference"], range(10, 100, 10)),
    **dict.fromkeys(["request_id", "client_order_id", "new_client_order_id"], range(500)),
    **dict.fromkeys(["firm", "contra_firm"], FIRMS),
    "name": ["SPX", "MGTN", *range(50)],
    "token": [f"token-of-the-fuzzer-{number}" for number in range(50)],
    "password": ["Secret7890"],
    "unit": [0, 1, 2],
    "custom_groups": [1, 2],
    "port": ["RIVAL/1", "RIVAL/2", "RIVAL/main "],
    **dict.fromkeys(["business_day", "date", "first_date"], DATES),
    **dict.fromkeys(["value", "close"], (18, 60_000_000, 59_000_000)),
    **dict.fromkeys(["order_size", "position_limit"], (5000, 10**6)),
    "time": [START],
    "by_nanoseconds": [10**9, 6 * 10**9, 600 * 10**9],
    "view": [1, 2, 3],
    **dict.fromkeys(["hedge_start", "hedge_end"], (START,)),
    **dict.fromkeys(["identity", "hedge_product", "hedge_method", "price_formula"], ("vwap",)),
}
RARE = {"options", "related_position", "derivation", "attribution", "after"}
HUGE_REPEATS = [0, 201, 1001, 10_001]
HUGE_BYTES = 300_000


def fill(message, random, wildness):
    """Each field is extreme with the probability `wildness`."""
    descriptor = message.DESCRIPTOR
    choices = [list(one.fields) for one in descriptor.oneofs if len(one.fields) > 1]
    left_out = {field for fields in choices for field in random.sample(fields, len(fields) - 1)}
    for field in descriptor.fields:
        wild = random.random() < wildness
        if field in left_out or (field.name in RARE and not wild and random.random() < 0.7):
            continue
        if field.message_type and field.message_type.GetOptions().map_entry:
            entry = fill(GetMessageClass(field.message_type)(), random, wildness)
            getattr(message, field.name)[entry.key or random.choice(SYMBOLS)] = entry.value
        elif field.is_repeated:
            _repeat(getattr(message, field.name), field, random, wildness)
        elif field.message_type:
            fill(getattr(message, field.name), random, wildness)
        elif wild or field.name in SENSIBLE:
            setattr(message, field.name, _value(field, random, wild))
    return message


def _repeat(items, field, random, wildness):
    for _ in range(random.choice([1, 1, 2, 3])):
        if field.message_type:
            fill(items.add(), random, wildness)
        else:
            items.append(_value(field, random, random.random() < wildness))
    if random.random() < wildness / 4:
        size = items[0].ByteSize() if field.message_type else len(str(items[0]))
        count = min(random.choice(HUGE_REPEATS), HUGE_BYTES // (size + 2))
        items.extend([items[0]] * count)
        if not count:
            del items[:]


def _value(field, random, wild):
    if wild:
        return random.choice(EXTREMES[field.cpp_type])
    value = random.choice(SENSIBLE.get(field.name, range(50)))
    return str(value) if field.cpp_type == Field.CPPTYPE_STRING else value


def damaged(encoded, random):
    """Random bytes, or a message with some changed or cut off."""
    if not encoded or random.random() < 0.4:
        return random.randbytes(random.choice([1, 2, 5, 40, 3000]))
    changed = bytearray(encoded)
    changed[random.randrange(len(changed))] = random.randrange(256)
    return bytes(changed[: random.choice([None, None, len(changed) // 2])])
