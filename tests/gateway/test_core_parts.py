"""The gateway's tables, decoders and merge, with no exchange."""

import random
from datetime import date

import pytest

from lasalle_gateway.boe import codec as boe_codec
from lasalle_gateway.boe.conversation import Conversation
from lasalle_gateway.layouts import Tables
from lasalle_gateway.merge import MOMENT, Merge
from lasalle_gateway.pitch import codec as pitch_codec
from lasalle_gateway.symbol_ids import ALPHABET, PRODUCTS, SymbolIds
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_rulebook import Rulebook
from lasalle_runtime.names import SHARD_JOURNALS
from tests.support import boe_client as boe


@pytest.mark.parametrize("codec", [boe_codec, pitch_codec], ids=["boe", "pitch"])
def test_each_message_is_filled_by_its_fields_and_survives_a_round_trip(codec):
    rows, chance = Tables(codec.__package__, b"").rows, random.Random(1)
    for name, layout in codec.MESSAGES.items():
        fields = list(layout.fields.values())
        ends = [field.offset + field.length for field in fields]
        assert [field.offset for field in fields] == [0, *ends[:-1]], name
        sizes = (int(rows[name]["fixed_bytes"]), int(rows[name]["group_bytes"] or 0))
        assert (layout.size, layout.group_size) == sizes, name
        noise = bytes(chance.randint(33, 126) for _ in range(layout.size))
        values = layout.decode(layout.encode(**layout.known(layout.decode(noise))))
        message = layout.encode(**layout.known(values))
        raw = layout.reader(*layout.fields)(message)
        assert layout.writer(*layout.fields)(*raw) == message, name


def test_a_number_that_does_not_fit_is_sent_as_the_nearest_that_does():
    layout = pitch_codec.MESSAGES["SingleSideUpdateLong"]
    assert layout.decode(layout.writer("Quantity")(2**40))["Quantity"] == 2**32 - 1


@pytest.mark.parametrize("seed", range(300))
def test_what_a_damaged_stream_means_does_not_depend_on_how_it_is_cut(seed):
    chance = random.Random(seed)
    kinds = [
        boe.new_order("a", "1", 1, "000000", "18.00"),
        boe.cancel_order("a"),
        boe.quote_update("q", *[("1", 1, "000000", "18.00")] * chance.randint(0, 3)),
        boe.purge("p", "AM", [1, 2]),
    ]
    messages = [boe.numbered(chance.choice(kinds), number) for number in range(1, 7)]
    stream = bytearray(b"".join(messages))
    places = [chance.randrange(len(stream)) for _ in range(chance.randint(0, 12))]
    for place in places:
        stream[place] = chance.choice([0, 1, 255, chance.randrange(256)])

    def heard(pieces):
        conversation = Conversation()
        conversation.accept(1, 0)
        taken = [one for piece in pieces for one in conversation.hear(bytes(piece))]
        return taken, conversation.ending and conversation.ending.reason

    cuts = sorted(chance.sample(range(len(stream)), 20))
    taken, ending = heard([stream])
    assert heard([stream[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]) == (
        taken,
        ending,
    )
    assert ending in (None, "!", "U")
    assert all(len(one) == boe_codec.layout_of(one).whole_size(one) for one in taken)
    # Every message before the first damage is taken.
    whole = [n for n in range(7) if len(b"".join(messages[:n])) <= min(places, default=len(stream))]
    assert taken[: whole[-1]] == messages[: whole[-1]]


def test_every_product_of_the_rulebook_has_a_fixed_character():
    assert set(Rulebook().roots()) <= set(PRODUCTS)


def test_a_notices_products_take_characters_from_the_end_until_none_is_left():
    ids = SymbolIds()
    room = len(ALPHABET) - len(PRODUCTS)
    assert [ids.admit(f"N{number}") for number in range(room + 1)] == [True] * room + [False]
    assert ids.by_dates("N0", [date(2018, 1, 1), date(2018, 1, 11)]) == "z0000A"


def merged(merge, next_moment=0):
    """What is due, as each record's shard and time, up to a moment."""
    order = []
    while (due := merge.due(next_moment)) not in (None, MOMENT):
        order.append((SHARD_JOURNALS.index(due), merge.take_record(due).time))
    return [*order, MOMENT] if due else order


def hold(merge, shard, *times, clock=0):
    for time in times:
        record = MatchingRecord(time=time, session={"clock": {"time": clock}} if clock else None)
        merge.hold(SHARD_JOURNALS[shard], record.SerializeToString())
        clock = 0


def test_after_a_move_of_the_clock_records_wait_for_every_shard_and_come_in_time_order():
    merge = Merge()
    hold(merge, 1, 0, 20, 50, clock=90)
    hold(merge, 0, 0, 30, clock=90)
    hold(merge, 2, 0, clock=90)
    assert merged(merge) == [(0, 0), (1, 0), (2, 0)]
    hold(merge, 3, 0, 10, clock=90)
    assert merged(merge, 30) == [(3, 0), (3, 10), (1, 20), (0, 30), MOMENT]
    assert merged(merge, 100) == [(1, 50)]


def test_on_a_running_clock_only_a_restart_makes_one_shard_wait_for_another():
    merge = Merge()
    hold(merge, 0, 40, 60)
    assert merged(merge, 50) == [(0, 40)]
    hold(merge, 1, 45, 50)
    hold(merge, 2, 51)
    assert merged(merge, 50) == [(1, 45)]
    hold(merge, 3, 52)
    assert merged(merge, 50) == [(1, 50), MOMENT]
