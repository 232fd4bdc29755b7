"""Turns NewOrder, ModifyOrder, CancelOrder and QuoteUpdate into matching's commands.

Each function fills in a command and a request, or raises Wrong.
"""

from functools import lru_cache
from typing import NamedTuple

from lasalle_gateway.boe.checks import (
    CLIENT_ID,
    NotYet,
    Wrong,
    check_fields,
    efid_of,
    find_instrument,
    shown,
)
from lasalle_gateway.boe.codec import MESSAGES
from lasalle_gateway.boe.echo import NEW_ORDER, OWN_FIELDS, Echo, echo_of
from lasalle_gateway.boe.session import BUY, SELL, Arrival, Request, Session
from lasalle_gateway.layouts import Values
from lasalle_gateway.listings import Instrument, Listings
from lasalle_proto.v1 import common_pb2 as common
from lasalle_proto.v1 import matching_pb2 as api

MODIFY_ORDER = MESSAGES["ModifyOrder"]
CANCEL_ORDER = MESSAGES["CancelOrder"]
QUOTE_UPDATE = MESSAGES["QuoteUpdate"]
MOST_QUOTES = 20
LARGEST_QUANTITY = 999_999
MOST_MODIFIES = 1_679_615
KNOWN_TERMS = 1000
LATEST_TIME = 2**63 - 1
MARKET, LIMIT, STOP_LIMIT = "1", "2", "4"
SIDES = {BUY: api.SIDE_BUY, SELL: api.SIDE_SELL}

read_own_fields = NEW_ORDER.reader(*OWN_FIELDS)
_read_shared = NEW_ORDER.reader_of_the_rest("SequenceNumber", *OWN_FIELDS)
read_cancel_id = CANCEL_ORDER.reader("OrigClOrdId")
_read_cancel_sender = CANCEL_ORDER.reader("ClearingFirm", "ManualOrderIndicator", "OEOID")
_TIMES_IN_FORCE = {
    "0": api.TIME_IN_FORCE_DAY,
    "1": api.TIME_IN_FORCE_GTC,
    "3": api.TIME_IN_FORCE_IOC,
    "4": api.TIME_IN_FORCE_FOK,
    "6": api.TIME_IN_FORCE_GTD,
}
_PREVENTION: dict[str, dict[str, int]] = {
    "mode": {
        "N": common.PREVENTION_MODE_NEWEST,
        "O": common.PREVENTION_MODE_OLDEST,
        "B": common.PREVENTION_MODE_BOTH,
    },
    "level": {
        "F": common.PREVENTION_LEVEL_FIRM,
        "M": common.PREVENTION_LEVEL_EFID,
        "N": common.PREVENTION_LEVEL_NONE,
    },
}


class Terms(NamedTuple):
    """What follows from the fields that a NewOrder shares with like ones."""

    echo: Echo
    shards: tuple[int, ...]
    # A serialized NewOrder of matching's, with the symbol, the time in force and the options.
    encoded: bytes
    is_market: bool


def new_order(
    session: Session, listings: Listings, arrival: Arrival, request: Request, command: api.Command
) -> None:
    message = arrival.message
    client_id, side, quantity, price = read_own_fields(message)
    client_id = client_id.rstrip(b"\0")
    terms: Terms | None = session.known_terms.get(shared := _read_shared(message))
    if terms is None or side not in SIDES or not CLIENT_ID.fullmatch(client_id):
        if len(session.known_terms) >= KNOWN_TERMS:
            session.known_terms.clear()
        terms = session.known_terms[shared] = _terms(session, listings, NEW_ORDER.decode(message))
    request.echo, request.shards, encoded, is_market = terms
    if is_market and price:
        raise Wrong("A market order has no Price.", "order_type")
    _check_unused_elsewhere(session, client_id, request.shards[0])
    order = command.new_order
    order.MergeFromString(encoded)
    order.client_order_id, order.side, order.quantity = client_id, SIDES[side], quantity
    if not is_market:
        order.price = price


def modify_order(
    session: Session, listings: Listings, arrival: Arrival, request: Request, command: api.Command
) -> None:
    fields = MODIFY_ORDER.decode(arrival.message)
    order = session.by_client_id.get(fields["OrigClOrdId"].encode("latin-1"))
    if order:
        request.shards = (order.instrument.shard,)
    check_fields(MODIFY_ORDER.name, fields)
    efid_of(session, fields["ClearingFirm"])
    # Matching cannot tell a limit order from a triggered stop, nor see another shard's ids. An
    # order that is on its way is unknown here.
    is_stop = fields["OrdType"] == STOP_LIMIT
    may_be_taken = order is None and fields["ClOrdId"].encode() in session.by_client_id
    if (is_stop or may_be_taken) and session.requests:
        raise NotYet
    if order:
        if is_stop and order.echo.fields["OrdType"] != STOP_LIMIT:
            raise Wrong("A limit order cannot become a stop.", "order_type")
        _check_unused_elsewhere(session, fields["ClOrdId"].encode(), order.instrument.shard)
        if order.modifies >= MOST_MODIFIES:
            raise Wrong(f"An order takes {MOST_MODIFIES:,} modifies a day.", "too_many", "Z")
    replace = describe_modify(fields, command)
    replace.market = fields["OrdType"] == MARKET
    if fields["Price"] or not replace.market:
        replace.price = fields["Price"]
    if fields["StopPx"]:
        replace.stop_price = fields["StopPx"]
    fields["CustOrderHandlingInst"] = fields["CustOrderHandlingInst"] or session.port.boe.handling
    replace.attribution.CopyFrom(_attribution(fields))


def describe_modify(fields: Values, command: api.Command) -> api.Replace:
    """Fills in what even a wrong modify says: which order, and whether a reject cancels it."""
    replace = command.replace
    replace.client_order_id = shown(fields["OrigClOrdId"])
    replace.new_client_order_id = shown(fields["ClOrdId"])
    replace.quantity = fields["OrderQty"]
    if fields["CancelOrigOnReject"] in ("Y", "N"):
        replace.cancel_on_reject = fields["CancelOrigOnReject"] == "Y"
    return replace


def cancel_order(
    session: Session, listings: Listings, arrival: Arrival, request: Request, command: api.Command
) -> None:
    client_id = read_cancel_id(arrival.message)[0].rstrip(b"\0")
    if not CLIENT_ID.fullmatch(client_id):
        check_fields(CANCEL_ORDER.name, CANCEL_ORDER.decode(arrival.message))
    clearing_firm, encoded = _cancel_sender(*_read_cancel_sender(arrival.message))
    if clearing_firm:
        efid_of(session, clearing_firm)
    if order := session.by_client_id.get(client_id):
        request.shards = (order.instrument.shard,)
    cancel = command.cancel
    cancel.MergeFromString(encoded)
    cancel.client_order_id = client_id


def quote_update(
    session: Session, listings: Listings, arrival: Arrival, request: Request, command: api.Command
) -> None:
    fields = QUOTE_UPDATE.decode(arrival.message)
    quotes = fields.pop("groups")
    if not session.port.quote_port:
        raise Wrong("Only a quoting session takes quotes.", "port_kind")
    if not 0 < len(quotes) <= MOST_QUOTES:
        raise Wrong(f"QuoteCnt must be 1 to {MOST_QUOTES}.", code="L")
    for part in (fields, *quotes):
        check_fields(QUOTE_UPDATE.name, part)
    fields["ClearingFirm"] = efid_of(session, fields["ClearingFirm"])
    fields["CustOrderHandlingInst"] = session.port.boe.handling
    contracts = _quoted_contracts(session, listings, quotes)
    shared = {name: fields[name] for name in fields.keys() & _QUOTE_ECHO}
    request.echo = echo_of(MatchingUnit=session.unit, OrdType=LIMIT, TimeInForce="0", **shared)
    request.shards = (contracts[0].shard,)
    command.bulk_quote.attribution.CopyFrom(_attribution(fields))
    for quote, contract in zip(quotes, contracts, strict=True):
        command.bulk_quote.quotes.add(
            symbol=contract.symbol,
            side=SIDES[quote["Side"].encode()],
            quantity=quote["OrderQty"],
            price=quote["Price"],
            size_modifier=fields["SizeModifier"] == "R",
        )


_QUOTE_ECHO = {
    "ClearingFirm", "ClearingAccount", "CMTANumber", "Account", "CustomGroupId", "Capacity",
    "CtiCode", "ManualOrderIndicator", "OEOID", "CustOrderHandlingInst",
}  # fmt: skip


def _quoted_contracts(
    session: Session, listings: Listings, quotes: list[Values]
) -> list[Instrument]:
    contracts = []
    for quote in quotes:
        contract = listings.by_id.get(quote["QuoteSymbol"].encode("latin-1"))
        if contract is None or contract.legs:
            named = shown(quote["QuoteSymbol"])
            raise Wrong(f"No single contract has the id {named}.", "unknown_symbol")
        if quote["OrderQty"] > LARGEST_QUANTITY:
            raise Wrong(f"OrderQty is at most {LARGEST_QUANTITY:,}.", "order_size")
        contracts.append(contract)
    if len({contract.unit for contract in contracts}) > 1:
        raise Wrong("The quotes are in two units.", "bulk_message", "M")
    if contracts[0].unit != session.unit:
        raise Wrong(f"{contracts[0].root} is in another unit.", "unknown_symbol", "U")
    if len({contract.root for contract in contracts}) > 1:
        raise Wrong("The quotes are in two products.", "bulk_message", "R")
    return contracts


def _check_unused_elsewhere(session: Session, client_id: bytes, shard: int) -> None:
    """Raises Wrong if an open order in another shard has the id. A shard checks its own."""
    holder = session.by_client_id.get(client_id)
    if holder is not None and holder.instrument.shard != shard:
        raise Wrong(f"Open order {holder.id} has that id.", "duplicate_id")


def _terms(session: Session, listings: Listings, fields: Values) -> Terms:
    check_fields(NEW_ORDER.name, fields)
    fields["ClearingFirm"] = efid_of(session, fields["ClearingFirm"])
    fields["CustOrderHandlingInst"] = fields["CustOrderHandlingInst"] or session.port.boe.handling
    fields["OrdType"] = fields["OrdType"] or LIMIT
    fields["TimeInForce"] = fields["TimeInForce"] or "0"
    fields["MatchingUnit"] = session.unit
    instrument = find_instrument(listings, session.unit, fields["Symbol"], fields["MaturityDate"])
    is_market = fields["OrdType"] == MARKET
    time_in_force = api.TIME_IN_FORCE_IOC if is_market else _TIMES_IN_FORCE[fields["TimeInForce"]]
    order = api.NewOrder(symbol=instrument.symbol, time_in_force=time_in_force)
    options = order.options
    options.attribution.CopyFrom(_attribution(fields))
    if fields["OrdType"] == STOP_LIMIT:
        if not fields["StopPx"]:
            raise Wrong("A stop limit order needs StopPx.", "order_type")
        options.stop_price = fields["StopPx"]
    if time_in_force == api.TIME_IN_FORCE_GTD:
        options.until = min(fields["ExpireTime"], LATEST_TIME)
    # Matching refuses it on a spread.
    if time_in_force == api.TIME_IN_FORCE_IOC or instrument.legs:
        options.minimum_quantity = fields["MinQty"]
    if marks := fields["PreventMatch"]:
        for (name, values), mark in zip(_PREVENTION.items(), marks, strict=False):
            setattr(options.prevention, name, values[mark])
        options.prevention.group = marks[2:]
    shared = {name: fields[name] for name in fields.keys() - {"SequenceNumber", *OWN_FIELDS}}
    return Terms(echo_of(**shared), (instrument.shard,), order.SerializeToString(), is_market)


@lru_cache(maxsize=1024)
def _cancel_sender(clearing_firm: bytes, manual: bytes, operator: bytes) -> tuple[str, bytes]:
    """Returns a cancel's ClearingFirm, and a serialized Cancel that says who sent it."""
    given = {"ClearingFirm": clearing_firm, "ManualOrderIndicator": manual, "OEOID": operator}
    fields = {name: value.rstrip(b"\0").decode("latin-1") for name, value in given.items()}
    check_fields(CANCEL_ORDER.name, fields)
    return fields["ClearingFirm"], api.Cancel(attribution=_attribution(fields)).SerializeToString()


def _attribution(fields: Values) -> api.Attribution:
    """Returns Rule 403's fields, as far as a message has them."""
    return api.Attribution(
        efid=fields["ClearingFirm"],
        account=fields.get("Account", ""),
        operator=fields["OEOID"],
        origin=fields.get("Capacity", ""),
        cti=int(fields.get("CtiCode", 0)),
        manual=fields["ManualOrderIndicator"] == "Y",
        custom_group=fields.get("CustomGroupId", 0),
        open_close=fields.get("OpenClose", ""),
        cmta=fields.get("CMTANumber", 0),
        clearing_account=fields.get("ClearingAccount", ""),
        frequent_trader=fields.get("FrequentTraderId", ""),
        handling=fields.get("CustOrderHandlingInst", ""),
        country=fields.get("CountryCode", ""),
    )
