"""Opens sessions at the gateway, and finds its feeds."""

import secrets
from dataclasses import replace
from string import ascii_uppercase, digits

from lasalle.client.codec import encode, enum_number
from lasalle.client.connection import Connection
from lasalle.client.records.gateway import (
    BoeSession,
    FeedKind,
    FeedLogin,
    Multicast,
    SessionKind,
    SessionTerms,
)
from lasalle.client.records.risk import PortSettings
from lasalle_proto.v1 import gateway_pb2, risk_pb2
from lasalle_rulebook.units import UNITS
from lasalle_runtime.names import PASSWORD_LENGTH

# CFE's defaults for a port.
USUAL_SETTINGS = PortSettings(cancel_on_disconnect="all", cancel_on_engine_disconnect="all")


async def open_boe_session(
    connection: Connection, firm: str, unit: int, kind: SessionKind, terms: SessionTerms
) -> BoeSession:
    if unknown := terms.keys() - SessionTerms.__annotations__:
        raise TypeError(f"A session has no term {', '.join(sorted(unknown))}.")
    check_unit(unit)
    # First, so that no port is opened where there is no gateway.
    addresses = await _addresses(connection, 0)
    settings = terms.get("settings", USUAL_SETTINGS)
    settings = replace(
        settings,
        cancel_on_disconnect=terms.get("cancel_on_disconnect", settings.cancel_on_disconnect),
        cancel_on_engine_disconnect=terms.get(
            "cancel_on_engine_disconnect", settings.cancel_on_engine_disconnect
        ),
    )
    request = risk_pb2.OpenBoeSessionRequest(
        request_id=connection.request_id(),
        firm=firm,
        name=terms.get("name", ""),
        kind=enum_number(risk_pb2.PortKind.DESCRIPTOR, kind),
        login=risk_pb2.BoeLogin(
            unit=unit,
            session_id=terms.get("session_id", ""),
            session_sub_id=terms.get("session_sub_id", ""),
            efids=terms.get("efids", ()),
            handling=terms.get("handling", ""),
            skip_carried_orders=terms.get("skip_carried_orders", False),
        ),
        password=terms.get("password") or _new_password(),
        efid=terms.get("efid", ""),
        settings=encode(risk_pb2.PortSettings, settings),
        max_order_rate=terms.get("max_order_rate"),
    )
    port = await connection.call(lambda to: to.risk().OpenBoeSession, request)
    return BoeSession(
        host=addresses.host,
        port=addresses.boe_port,
        session_id=port.boe.session_id,
        session_sub_id=port.boe.session_sub_id,
        password=request.password,
        unit=unit,
        kind=kind,
        efid=port.efid,
        port_id=port.id,
    )


async def find_feed(connection: Connection, feed: FeedKind, unit: int, login: int) -> Multicast:
    check_unit(unit)
    kind = enum_number(gateway_pb2.FeedKind.DESCRIPTOR, feed)
    addresses = await _addresses(connection, login)
    found = next(one for one in addresses.feeds if (one.feed, one.unit) == (kind, unit))
    credentials = (addresses.session_sub_id, addresses.username, addresses.password)
    return Multicast(
        feed=feed,
        unit=unit,
        group=found.group,
        gap_group=found.gap_group,
        port=found.port,
        interface=found.interface,
        plain_gap_port=found.plain_gap_port,
        gap_proxy=FeedLogin(addresses.host, found.gap_proxy_port, *credentials),
        spin_server=FeedLogin(addresses.host, found.spin_server_port, *credentials),
    )


def check_unit(unit: int) -> None:
    if unit not in UNITS:
        raise ValueError(f"The units are {UNITS[0]} to {UNITS[-1]}; there is no unit {unit}.")


async def _addresses(connection: Connection, login: int) -> gateway_pb2.GatewayAddresses:
    request = gateway_pb2.GetGatewayRequest(login=login)
    addresses = await connection.call(lambda to: to.gateway().GetGateway, request)
    addresses.host = addresses.host or connection.network.address.rpartition(":")[0].strip("[]")
    return addresses


def _new_password() -> str:
    return "".join(secrets.choice(ascii_uppercase + digits) for _ in range(PASSWORD_LENGTH))
