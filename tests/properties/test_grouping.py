"""Any grouping of the same commands into messages and turns gives the same results."""

import random
from itertools import groupby

import pytest

from lasalle_matching.core import ShardCore
from lasalle_matching.engine.shard import Shard
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_rulebook.prices import format_price
from tests.matching.engine.actors import MARKETS, SEEDS, Actors
from tests.matching.engine.checkers import limit_use
from tests.properties.clearing import Clearing, items
from tests.support.floor import Floor, new_order, still_clock, stored


def thin_market(seed, market):
    """Returns a floor on which every kind of order came, and the books were often emptied."""
    actors = Actors(seed, *market)
    floor = actors.floor
    floor.port("C", order_rate=8)
    for _ in range(12):
        for _ in range(actors.chance.randint(5, 40)):
            actors.act()
        for firm in "ABC":
            floor.send(firm, mass_cancel={"product": actors.product})
        for _ in range(actors.chance.randint(1, 5)):
            actors.time()
    floor.at(floor.state.day.end)
    return floor


def regrouped(floor, chance, cut_chance):
    """Returns the records of a floor's inputs, with its commands in other messages and turns."""
    shard, records, turn = Shard(floor.number), [], []

    def end_turn():
        for port, sent in groupby(turn, key=lambda one: one[0]):
            commands = [command for _, command in sent]
            while commands:
                size = chance.randint(1, len(commands)) if cut_chance else len(commands)
                shard.execute(port, api.Commands(commands=commands[:size]))
                del commands[:size]
        turn.clear()
        records.extend(shard.take_records())

    for record in map(MatchingRecord.FromString, floor.records):
        if not record.commands or record.time != shard.state.time or chance.random() < cut_chance:
            end_turn()
        shard.advance(record.time)
        shard.take_session(record.session)
        shard.take_risk(record.risk)
        shard.take_settlement(record.settlement)
        shard.disconnect(record.disconnected_port)
        for sent in record.commands:
            turn.extend((sent.port, one) for one in api.Commands.FromString(sent.commands).commands)
    end_turn()
    return records


def results(floor, records):
    """Returns what firms were told, what settled, and the state that a recovery gives."""
    clearing, core = Clearing(floor.number), ShardCore(floor.number, still_clock())
    clearing.catch_up(records)
    for record in records:
        core.fold(record)
    replies = [api.Outcomes.FromString(sent.outcomes) for sent in items(records, "commands")]
    return {
        "outcomes": [outcome for reply in replies for outcome in reply.outcomes],
        **{
            name: items(records, name) for name in ("order_events", "trades", "lockouts", "pending")
        },
        "prices": clearing.prices,
        "statements": [list(day.lines) for day in clearing.days.values()],
        "summaries": [list(day.contracts) for day in clearing.days.values()],
        "state": without_outcomes(stored(core)),
        "limits": limit_use(core.state),
    }


def without_outcomes(state):
    """A port remembers its outcomes in the messages that they were sent in."""
    state.ClearField("replies")
    return state


@pytest.mark.parametrize("seed", SEEDS[::2])
@pytest.mark.parametrize("market", MARKETS, ids=lambda market: market[1])
def test_any_grouping_of_commands_gives_the_same_events_prices_and_statements(market, seed):
    floor = thin_market(seed, market)
    one_by_one = results(floor, floor.records)
    assert one_by_one["trades"]
    for cut_chance in (0, 0.2):
        records = regrouped(floor, random.Random(seed), cut_chance)
        assert len(records) < len(floor.records)
        for name, found in results(floor, records).items():
            assert found == one_by_one[name], name


BOND = "IBHY/J6"


def order(side, price):
    return api.Command(new_order=new_order(side, BOND, 1, price))


def quotes(bid_size, offer_size):
    sides = ((api.SIDE_BUY, bid_size, 1_800_000), (api.SIDE_SELL, offer_size, 1_801_000))
    quoted = [{"symbol": BOND, "side": a, "quantity": b, "price": c} for a, b, c in sides]
    return api.Command(bulk_quote={"quotes": quoted})


MADE = [order("buy", "180.00"), order("sell", "180.10")]
TAKEN = order("buy", "180.10")


@pytest.mark.parametrize(
    ("at", "turns", "settles"),
    [
        ("10:00", [[*MADE, TAKEN]], "180.05 midpoint"),
        ("10:00", [[*MADE, order("sell", "180.00")]], "180.05 midpoint"),
        ("10:00", [MADE, [order("buy", "180.04"), TAKEN]], "180.07 midpoint"),
        ("10:00", [[quotes(1, 1), quotes(0, 0)]], "180.05 midpoint"),
        # The bid goes in before the offer comes out, but a bulk message is one command.
        ("10:00", [[quotes(0, 1), quotes(1, 0)]], None),
        ("15:00", [[*MADE, TAKEN]], None),
    ],
)
def test_1502p_a_market_counts_however_soon_the_next_command_takes_it(at, turns, settles):
    floor = Floor(f"2026-03-10 {at}", product="IBHY")
    port = floor.port("A")
    for commands in turns:
        floor.core.execute(port, api.Commands(commands=commands))
        floor.records += floor.core.decide()
    floor.at("2026-03-10 16:00")
    clearing = Clearing(floor.number)
    clearing.catch_up(floor.records)
    found = {one.symbol: f"{format_price(one.price)} {one.method}" for one in clearing.prices}
    assert found.get(BOND) == settles
