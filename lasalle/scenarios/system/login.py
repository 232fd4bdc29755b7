"""How a system is told where the exchange is, who it is there, and what to trade."""

import re
from collections.abc import Collection
from itertools import chain, product
from string import ascii_uppercase
from typing import get_args

from lasalle.client.records.gateway import FeedKind, Multicast, SessionKind, SessionTerms
from lasalle.client.trader import AsyncTrader
from lasalle_rulebook.symbols import root_of
from lasalle_rulebook.units import unit_of

_EFID_LETTERS = 4
_SHORT_EFID = re.compile(f"[A-Za-z]{{1,{_EFID_LETTERS}}}")


def login_variables(port: AsyncTrader, symbol: str) -> dict[str, str]:
    return {"LASALLE_ADDRESS": port.address, "LASALLE_TOKEN": port.token, "LASALLE_SYMBOL": symbol}


def with_short_efid(efids: list[str], taken: Collection[str]) -> list[str]:
    """Returns a firm's EFIDs, with one more at the end if none of them fits BOE's field."""
    if any(map(_SHORT_EFID.fullmatch, efids)):
        return efids
    start = re.sub("[^A-Z]", "", efids[0].upper())[:_EFID_LETTERS].ljust(_EFID_LETTERS, "X")
    others = map("".join, product(ascii_uppercase, repeat=_EFID_LETTERS))
    return [*efids, next(efid for efid in chain([start], others) if efid not in taken)]


async def gateway_variables(
    port: AsyncTrader, symbol: str, roots: Collection[str], terms: SessionTerms
) -> dict[str, str]:
    """Opens a session of each kind on the symbol's unit, and names them and the unit's feeds."""
    root = root_of(symbol, roots) or symbol
    unit = unit_of(root)
    values: dict[str, object] = {
        "BOE_UNIT": unit,
        "BOE_PRODUCT": root,
        "BOE_MATURITY_DATE": await _maturity_date(port, root, symbol),
    }
    for kind in get_args(SessionKind):
        session = await port.boe_session(unit, kind, **terms)
        values |= {
            "BOE_HOST": session.host,
            "BOE_PORT": session.port,
            "BOE_EFID": session.efid,
            f"BOE_{kind}_SESSION_ID": session.session_id,
            f"BOE_{kind}_SESSION_SUB_ID": session.session_sub_id,
            f"BOE_{kind}_PASSWORD": session.password,
        }
    for feed in get_args(FeedKind):
        found = _feed_values(await port.multicast(feed, unit))
        values |= {f"{feed}_{name}": value for name, value in found.items()}
    return {f"LASALLE_{name.upper()}": str(value) for name, value in values.items()}


async def _maturity_date(port: AsyncTrader, root: str, symbol: str) -> str:
    """A spread has none, which BOE writes as 0."""
    listed = (await port.book(symbol, depth=1)).status.symbol
    for contract in await port.calendar.contracts(root):
        if contract.symbol == listed:
            return f"{contract.final_settlement_date:%Y%m%d}"
    return "0"


def _feed_values(feed: Multicast) -> dict[str, object]:
    login = feed.gap_proxy
    return {
        "GROUP": feed.group,
        "GAP_GROUP": feed.gap_group,
        "PORT": feed.port,
        "INTERFACE": feed.interface,
        "HOST": login.host,
        "GAP_PROXY_PORT": login.port,
        "SPIN_SERVER_PORT": feed.spin_server.port,
        "SESSION_SUB_ID": login.session_sub_id,
        "USERNAME": login.username,
        "PASSWORD": login.password,
    }
