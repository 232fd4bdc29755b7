"""Cboe's codes for LaSalle's reasons, and CFE's fee codes."""

from lasalle_gateway.listings import Instrument
from lasalle_proto.v1.common_pb2 import Rejection


def _by_reason(reasons_by_code: dict[str, str]) -> dict[str, str]:
    return {one: code for code, reasons in reasons_by_code.items() for one in reasons.split()}


_ORDER_CODES = _by_reason(
    {
        "A": "market_closed forbidden unauthenticated unknown_efid port_kind disconnected "
        "engine_disconnected drop_disconnected",
        "D": "duplicate_id",
        "H": "halted",
        "K": "order_rate",
        "N": "unfilled market_check",
        "O": "unknown_order",
        "U": "asked",
        "V": "match_prevention",
        "X": "expired contract_expired",
        "Y": "unknown_symbol not_tradeable spread_legs",
        "f": "killed locked_out",
        "m": "position_limit",
        "o": "too_many",
        "s": "net_limit order_size execution_rate",
        "y": "in_replay",
        "z": "segment_ended",
    }
)
_BAD_PRICE = ("tick", "price_range", "tas_range", "price_limit", "price_check")
_QUOTE_RESULTS = {"A": "a", "H": "a", "Y": "S", "f": "f", "s": "s", "n": "n"}
_QUOTE_REJECT_CODES = _by_reason(
    {
        "C": "unknown_efid",
        "F": "port_kind",
        "K": "order_rate",
        "S": "unknown_symbol not_tradeable",
        "f": "killed locked_out",
        "x": "order_size",
        "y": "in_replay",
    }
)
_RESET_RESULTS = {"unknown_efid": "c", "unknown_symbol": "U", "in_replay": "y"}
# The first letter of a fee code. The second is C for a customer and P for a member.
_FEE_LETTERS = {
    "VX": "X", "VXM": "N", "UX": "U", "VA": "V", "IBHY": "H", "IBIG": "I", "IBYO": "Y",
    "IBGO": "G", "IEMD": "E", "XBTF": "B", "FBT": "C", "FET": "T",
}  # fmt: skip


def order_code(rejection: Rejection) -> str:
    """Returns the code of a reject or a cancel. One with no reason was asked for."""
    if rejection.rule == "Rule 513A(o)":
        return "n"
    if rejection.reason == "locked_out" and rejection.product:
        return "s"
    return _ORDER_CODES.get(rejection.reason or "asked", "Z")


def cancel_reject_code(rejection: Rejection) -> str:
    return "O" if rejection.reason == "market_closed" else order_code(rejection)


def quote_result(rejection: Rejection) -> str:
    """Returns the QuoteResult of one quote that was refused."""
    return "p" if rejection.reason in _BAD_PRICE else _QUOTE_RESULTS.get(order_code(rejection), "u")


def quote_reject_code(rejection: Rejection) -> str:
    return _QUOTE_REJECT_CODES.get(rejection.reason, "a")


def reset_result(rejection: Rejection) -> str:
    """Returns the RiskResetResult of a reset that was refused. A space says it was ignored."""
    return _RESET_RESULTS.get(rejection.reason, " ")


def text_of(rejection: Rejection) -> str:
    rule = f" ({rejection.rule})" if rejection.rule else ""
    return f"{rejection.reason}{rule}: {rejection.message}"


def fee_code(contract: Instrument, *, is_customer: bool, is_maker: bool) -> bytes:
    """Returns a fill's code in CFE's fee schedule, or nothing. TAS has its future's."""
    root = contract.product.underlying if contract.is_tas else contract.root
    if contract.legs or root not in _FEE_LETTERS:
        return b""
    if root == "VX" and contract.report_symbol != contract.root:
        return b"WC" if is_customer else b"WM" if is_maker else b"WT"
    return f"{_FEE_LETTERS[root]}{'C' if is_customer else 'P'}".encode()
