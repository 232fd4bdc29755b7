"""How a rule says no: with a reason code, the rule's number and a sentence."""

from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.prices import format_price


class Refused(Exception):
    """A command is refused. It becomes the rejection in that command's outcome."""

    def __init__(self, rejection: Rejection) -> None:
        super().__init__()
        self.rejection = rejection


def because(reason: str, rule: str, message: str) -> Rejection:
    """Returns the reason to give for an order that the exchange cancels."""
    return Rejection(reason=reason, rule=rule, message=message)


def refuse(reason: str, rule: str, message: str) -> Refused:
    """Returns a refusal for the caller to raise."""
    return Refused(because(reason, rule, message))


def invalid(message: str) -> Refused:
    """Returns the refusal of a request that makes no sense under any rule."""
    return refuse("invalid_request", "", message)


def wrong_order_type(rule: str, message: str) -> Refused:
    """Returns the refusal of a kind of order that is not taken there or then."""
    return refuse("order_type", rule, message)


def unknown_efid(efid: str, firm: str) -> Refused:
    return refuse("unknown_efid", "Rule 403", f"{quoted(efid)} is not an EFID of {firm}.")


def percent(value: int) -> str:
    """Returns a percentage in the API's units as text for a message, such as "2.5%"."""
    return format_price(value).rstrip("0").rstrip(".") + "%"
