"""Writes the sessions into a snapshot, and reads them back."""

from collections import defaultdict
from copy import deepcopy

from lasalle_gateway.boe.echo import Echo
from lasalle_gateway.boe.session import (
    Arrival,
    Fill,
    Order,
    Outbox,
    Parcel,
    Request,
    Session,
)
from lasalle_gateway.boe.sessions import Sessions
from lasalle_gateway.listings import Listings
from lasalle_proto.v1.gateway_journal_pb2 import GatewayState, StoredSession
from lasalle_proto.v1.journal_pb2 import RiskRecord
from lasalle_proto.v1.matching_pb2 import Commands
from lasalle_runtime.turns import with_pauses


def store(sessions: Sessions, state: GatewayState) -> None:
    places: dict[bytes, int] = defaultdict(lambda: len(places))
    state.firms.extend(sessions.firms.values())
    stored = {one: _store(one, state.sessions.add(), places) for one in sessions.by_port.values()}
    for order in with_pauses(sessions.books.orders.values()):
        stored[order.session].orders.add(
            order_id=order.id,
            client_order_id=order.client_id,
            echo=places[order.echo.message],
            symbol=order.instrument.symbol,
            side=order.side,
            price=order.price,
            quantity=order.quantity,
            leaves=order.leaves,
            quote=order.is_quote,
            modifies=order.modifies,
        )
    for (trade_id, side), fill in with_pauses(sessions.books.fills.items()):
        stored[fill.session].fills.add(
            trade_id=trade_id,
            side=side,
            client_order_id=fill.client_id,
            echo=places[fill.echo.message],
            order_price=fill.order_price,
            quote=fill.is_quote,
            liquidity=fill.liquidity,
            fee_code=fill.fee_code,
            trade_date=fill.trade_date,
            spread_trade_id=fill.spread_trade_id,
        )
    state.echoes.extend(places)


def restore(sessions: Sessions, listings: Listings, state: GatewayState) -> None:
    echoes = [Echo(message) for message in with_pauses(state.echoes)]
    sessions.take_risk(RiskRecord(firms=state.firms))
    for stored in state.sessions:
        session = sessions.configure(deepcopy(stored.port))
        _restore(session, stored, echoes)
        for one in with_pauses(stored.orders):
            order = Order(
                session, one.order_id, one.client_order_id, echoes[one.echo],
                listings.by_symbol[one.symbol], one.side, one.price, one.quantity, one.leaves,
                one.quote, one.modifies,
            )  # fmt: skip
            sessions.books.open(order)
        for fill in with_pauses(stored.fills):
            sessions.books.fills[fill.trade_id, fill.side] = Fill(
                session, fill.client_order_id, echoes[fill.echo], fill.order_price, fill.quote,
                fill.liquidity, fill.fee_code, fill.trade_date, fill.spread_trade_id,
            )  # fmt: skip


def _store(session: Session, stored: StoredSession, places: dict[bytes, int]) -> StoredSession:
    stored.port.CopyFrom(session.port)
    stored.password_hash, stored.connected = session.password_hash, session.outbox is not None
    stored.last_received, stored.last_request = session.last_received, session.last_request
    stored.sequenced.extend(with_pauses(session.sequenced))
    stored.parcels.extend(parcel.commands for parcel in session.parcels)
    for message, time, wall_time, in_replay in with_pauses(session.waiting):
        stored.waiting.add(messages=[message], time=time, wall_time=wall_time, in_replay=in_replay)
    ids: dict[Request, list[str]] = defaultdict(list)
    for request_id, request in session.requests.items():
        ids[request].append(request_id)
    for request, its_ids in with_pauses(ids.items()):
        stored.requests.add(
            ids=its_ids,
            message=request.message,
            time=request.time,
            echo=places[request.echo.message] if request.echo else None,
            code=request.code,
            code_reason=request.code_reason,
            canceled=request.canceled,
            rejection=request.rejection,
        )
    stored.shards.extend(session.shards)
    stored.last_request_ids.extend(parcel.last_request_id for parcel in session.parcels)
    for kind, (time, wall_time, count) in session.repeats.items():
        stored.repeats.add(kind=kind, time=time, wall_time=wall_time, count=count)
    return stored


def _restore(session: Session, stored: StoredSession, echoes: list[Echo]) -> None:
    session.password_hash = stored.password_hash
    session.outbox = Outbox() if stored.connected else None
    session.last_received, session.last_request = stored.last_received, stored.last_request
    session.sequenced, session.shards = list(with_pauses(stored.sequenced)), tuple(stored.shards)
    for commands, last in zip(stored.parcels, stored.last_request_ids, strict=True):
        session.parcels.append(Parcel(Commands.FromString(commands).shard, commands, last))
    for one in stored.waiting:
        session.waiting.append(Arrival(one.messages[0], one.time, one.wall_time, one.in_replay))
    for sent in stored.requests:
        echo = echoes[sent.echo] if sent.HasField("echo") else None
        request = Request(sent.message, sent.time, session.shards, len(sent.ids), echo)
        request.code, request.code_reason = sent.code, sent.code_reason
        request.canceled = sent.canceled
        if sent.HasField("rejection"):
            request.rejection = deepcopy(sent.rejection)
        session.requests |= dict.fromkeys(sent.ids, request)
    session.repeats = {one.kind: (one.time, one.wall_time, one.count) for one in stored.repeats}
