"""Rule 414, Exchange of Contract for Related Position: what the report of an ECRP must hold."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.model.market import Market
from lasalle_matching.engine.rules.refusals import invalid, refuse, wrong_order_type
from lasalle_proto.v1.matching_pb2 import OffBookReport

RULE: Final = "Rule 414"
REPORTING_MINUTES: Final = 30


def check_report(market: Market, request: OffBookReport) -> None:
    """Refuses an ECRP in a product that takes none, or one that names no related position."""
    if not market.rules.ecrp:
        raise wrong_order_type(market.rule(), f"{market.root} takes no ECRPs.")
    related = request.related_position
    if not (related.identity and related.quantity and related.price):
        message = "An ECRP names the related position's identity, quantity and price."
        raise refuse("invalid_request", "Rule 414(k)", message)
    if request.HasField("derivation"):
        raise invalid("A report is an ECRP or a derived Block Trade, not both.")
