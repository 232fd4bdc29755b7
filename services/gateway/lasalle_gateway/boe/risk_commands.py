"""Turns MassCancelOrder, PurgeOrders and ResetRisk into matching's commands, or raises Wrong."""

from typing import NamedTuple

from lasalle_gateway.boe.checks import Wrong, check_fields, efid_of, find_product
from lasalle_gateway.boe.codec import MESSAGES, layout_of
from lasalle_gateway.boe.session import Arrival, Request, Session
from lasalle_gateway.listings import Listings
from lasalle_proto.v1 import matching_pb2 as api

PURGE_ORDERS = MESSAGES["PurgeOrders"]
RESET_RISK = MESSAGES["ResetRisk"]
MOST_CUSTOM_GROUPS = 10
MOST_IDENTICAL_REQUESTS = 20
_USUAL_INSTRUCTION = "AMNBCA"


class Instruction(NamedTuple):
    """The six characters of MassCancelInst."""

    efids: str
    replies: str
    lockout: str
    kinds: str
    good_till: str
    products: str

    @classmethod
    def of(cls, text: str) -> "Instruction":
        given = zip(text.ljust(len(_USUAL_INSTRUCTION), "\0"), _USUAL_INSTRUCTION, strict=False)
        return cls(*(usual if one == "\0" else one for one, usual in given))


def mass_cancel(
    session: Session, listings: Listings, arrival: Arrival, request: Request, command: api.Command
) -> None:
    """Translates a mass cancel or a purge."""
    layout = layout_of(arrival.message)
    fields = layout.decode(arrival.message)
    if (layout is PURGE_ORDERS) != session.is_purge:
        takes = "no MassCancelOrder" if session.is_purge else "no PurgeOrders"
        raise Wrong(f"This kind of session takes {takes}.", "port_kind")
    check_fields(layout.name, fields)
    asked = Instruction.of(fields["MassCancelInst"])
    groups = [group["CustomGroupId"] for group in fields.get("groups", ())]
    if asked.efids == "F" and not fields["ClearingFirm"]:
        raise Wrong("The instruction F needs ClearingFirm.")
    if asked.replies != "M" and not fields["MassCancelId"]:
        raise Wrong("An acknowledgement needs MassCancelId.")
    if asked.lockout == "L" and asked.efids != "F":
        raise Wrong("A lockout needs the instruction F.")
    if len(groups) > MOST_CUSTOM_GROUPS or 0 in groups or (groups and fields["ProductName"]):
        raise Wrong(f"Name a product, or up to {MOST_CUSTOM_GROUPS} groups above 0.")
    cancel = command.mass_cancel
    cancel.unit, cancel.all_ports = session.unit, session.is_purge
    cancel.efid = efid_of(session, fields["ClearingFirm"]) if asked.efids == "F" else ""
    cancel.lockout = asked.lockout == "L"
    # Only futures trade here, so a request for options alone cancels nothing.
    cancel.keep_simple = asked.kinds == "C" or asked.products == "O"
    cancel.keep_spreads = asked.kinds == "S" or asked.products == "O"
    cancel.keep_good_till = asked.good_till == "P"
    cancel.custom_groups.extend(groups)
    request.shards = listings.shards_of_unit[session.unit]
    if fields["ProductName"]:
        product = find_product(listings, session.unit, fields["ProductName"])
        cancel.product, request.shards = product.root, (product.shard,)
    if session.count_repeat(command.SerializeToString(), arrival) > MOST_IDENTICAL_REQUESTS:
        raise Wrong(f"Over {MOST_IDENTICAL_REQUESTS} identical requests a second.", "order_rate")


def reset_risk(
    session: Session, listings: Listings, arrival: Arrival, request: Request, command: api.Command
) -> None:
    fields = RESET_RISK.decode(arrival.message)
    check_fields(RESET_RISK.name, fields)
    levels = set(fields["RiskReset"]) & set("SFC")
    if not levels or ("C" in levels and not fields["CustomGroupId"]):
        raise Wrong("RiskReset needs S, F, or C with a CustomGroupId.", code="E")
    if not fields["ClearingFirm"]:
        raise Wrong("ResetRisk needs ClearingFirm.", "unknown_efid")
    unlock = command.unlock
    unlock.unit, unlock.efid = session.unit, efid_of(session, fields["ClearingFirm"])
    unlock.whole_efid = "F" in levels
    unlock.custom_group = fields["CustomGroupId"] if "C" in levels else 0
    request.shards = listings.shards_of_unit[session.unit]
    if "S" in levels:
        try:
            product = find_product(listings, session.unit, fields["ProductName"])
        except Wrong as wrong:
            raise Wrong(str(wrong), wrong.reason) from None
        unlock.product = product.root
    if session.count_repeat(command.SerializeToString(), arrival) > 1:
        raise Wrong("The same reset came less than a second ago.", "order_rate")
