"""The feeds' encoder gives the bytes of packets that CFE really sent.

The packets are in the Open Markets Initiative's omi-data-packets. It states no licence, so only
their values and the SHA-256 of each UDP payload are here.
"""

from hashlib import sha256

import pytest

from lasalle_gateway.pitch import codec
from lasalle_gateway.pitch.codec import MESSAGES
from tests.support import feed_client

DEFINITION = MESSAGES["FuturesInstrumentDefinition"]
ORDER = {
    "TimeOffset": 987625000,
    "OrderId": 153037166714629361,
    "SideIndicator": "B",
    "Quantity": 1,
    "Symbol": "0002aV",
    "Price": 1480,
}
QUEUING = (
    "0003Gc 0003Gj 0003Gf 0003Go 0003Gl 0003Ge 0003HZ 0003HF "
    "0003Hy 0003LT 0002g0 0002l2 0002qg 0002vj 00031y 000379"
)


def heartbeat():
    return codec.frame(1, 21134, [])


def order():
    return codec.frame(1, 21396, [MESSAGES["AddOrderShort"].encode(**ORDER)])


def statuses():
    fields = {"TimeOffset": 830320000, "TradingStatus": "Q", "Reserved2": "0"}
    messages = [MESSAGES["TradingStatus"].encode(Symbol=one, **fields) for one in QUEUING.split()]
    return codec.frame(1, 35934, messages)


def spread_definition():
    message = DEFINITION.encode(
        groups=[{"LegRatio": -1, "LegSymbol": "0004R9"}, {"LegRatio": 1, "LegSymbol": "0004yZ"}],
        TimeOffset=228417000,
        Symbol="0004yj",
        UnitTimestamp=1613081295,
        ReportSymbol="ZAMB1",
        ExpirationDate=20210301,
        ContractSize=50,
        ListingState="T",
        PriceIncrement=2500,
        LegOffset=45,
    )
    return codec.frame(2, 0, [message])


def definition_of_2019():
    """It had 41 bytes then, and ended before ContractDate."""
    message = DEFINITION.encode(
        TimeOffset=580879000,
        Symbol="0002Tt",
        UnitTimestamp=1556745005,
        ReportSymbol="ZVAO",
        ExpirationDate=20200619,
        ContractSize=1,
        ListingState="T",
        PriceIncrement=500,
    )
    return codec.frame(2, 0, [bytes([41]) + message[1:41]])


def first_message(packet):
    return feed_client.unframe(packet).messages[0]


@pytest.mark.parametrize(
    ("packet", "digest"),
    [
        (heartbeat, "e8c683526bb495dd59f5184c445d765b92211e3378e221a03df1bc2e0f1f71c1"),
        (order, "2c14d8e82e9a92c147880759aca698d91fc5099278552072458faae816648dfc"),
        (statuses, "332a43d2becead3deefba2854fe721df772ec4b9dcbaa03206faa0796432f1a7"),
        (spread_definition, "b4e0aa93189a2e44a35756052482070d06c61efc378b4a10dda057bfdbeaaff9"),
        (definition_of_2019, "a24561d27ec5b9ed7bdb9801a8d0f7ee561291961e0be04003b043a8830e99fb"),
    ],
)
def test_the_values_of_a_real_packet_give_its_bytes(packet, digest):
    assert sha256(packet()).hexdigest() == digest


def test_an_order_is_read_back():
    assert MESSAGES["AddOrderShort"].decode(first_message(order())).items() >= ORDER.items()


def test_an_older_and_shorter_definition_is_read_as_far_as_it_goes():
    read = DEFINITION.decode(first_message(definition_of_2019()))
    names = ("Symbol", "ReportSymbol", "ExpirationDate", "ContractSize", "PriceIncrement", "groups")
    assert [read[name] for name in names] == ["0002Tt", "ZVAO", 20200619, 1, 500, []]
    assert "ContractDate" not in read


def test_the_tests_own_client_reads_the_real_packets():
    added = feed_client.decode(first_message(order()))
    spread = feed_client.decode(first_message(spread_definition()))
    assert (added.side, added.quantity, added.symbol) == ("B", 1, "0002aV")
    assert str(added.price) == "14.80"
    assert (spread.tick, spread.legs) == (0.25, [(-1, "0004R9"), (1, "0004yZ")])
