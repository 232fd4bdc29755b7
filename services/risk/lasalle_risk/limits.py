"""Rule 513A: the records of limits and kill switches, and which party may ask for each."""

from dataclasses import dataclass

from lasalle_proto.v1.common_pb2 import Role
from lasalle_proto.v1.journal_pb2 import KillSwitch, RiskRecord
from lasalle_proto.v1.risk_pb2 import Firm, KillRequest, Limits, ResetKillRequest, SetLimitsRequest
from lasalle_risk import coming_limits
from lasalle_risk.checks import UNLIMITED, check_choice, check_range, efids_named
from lasalle_risk.participants import Participants, copied
from lasalle_risk.watch import Days
from lasalle_rulebook.prices import SCALE
from lasalle_runtime.errors import Refusal, forbidden, invalid
from lasalle_runtime.serving.access import (
    ANYONE,
    CLEARING_MEMBER,
    ROLE_NAMES,
    TRADE_DESK,
    TRADER,
    Caller,
)

DAY_MS = 24 * 60 * 60 * 1000


@dataclass(frozen=True)
class Control:
    rule: str
    parties: tuple[Role.ValueType, ...]
    least: int
    most: int


_NET_LIMIT = Control("Rule 513A(c)", (CLEARING_MEMBER, TRADE_DESK), 0, UNLIMITED)
CONTROLS = {
    "order_size": Control("Rule 513A(b)", ANYONE, 0, UNLIMITED),
    "net_long": _NET_LIMIT,
    "net_short": _NET_LIMIT,
    "price_check": Control("Rule 513A(d)", ANYONE, 0, 100 * SCALE),
    "market_check": Control("Rule 513A(e)", ANYONE, 0, 100 * SCALE),
    "execution_rate": Control("Rule 513A(g)", (TRADER, TRADE_DESK), 0, UNLIMITED),
    "execution_interval_ms": Control("Rule 513A(g)", (TRADER, TRADE_DESK), 1, DAY_MS),
}


def set_limits(
    participants: Participants, request: SetLimitsRequest, caller: Caller, days: Days
) -> RiskRecord:
    firm = participants.firm(caller.acting_for(request.firm))
    change = copied(request.limits)
    change.set_by = _setter(caller, firm, change.set_by)
    change.product = change.product and participants.product(change.product)
    change.ClearField("coming")
    _check_values(change, request.next_business_day)
    start = days.next_to_open if request.next_business_day else days.today
    efids = efids_named(firm, change.efid)
    return RiskRecord(
        limits=[_merged(participants, change, efid, days.today, start) for efid in efids]
    )


def kill(participants: Participants, request: KillRequest, caller: Caller) -> RiskRecord:
    return _switch(participants, request, caller, block=request.block)


def reset_kill(participants: Participants, request: ResetKillRequest, caller: Caller) -> RiskRecord:
    return _switch(participants, request, caller, reset=True)


def _switch(
    participants: Participants,
    request: KillRequest | ResetKillRequest,
    caller: Caller,
    *,
    block: bool = False,
    reset: bool = False,
) -> RiskRecord:
    firm = participants.firm(caller.acting_for(request.firm))
    return RiskRecord(
        kills=[
            KillSwitch(efid=efid, set_by=_party(caller, firm), block=block, reset=reset)
            for efid in efids_named(firm, request.efid)
        ]
    )


def _party(caller: Caller, firm: Firm) -> Role.ValueType:
    """A firm that another clears is never its own clearing member, whatever its port's role."""
    if caller.role == CLEARING_MEMBER and firm.clearing_member != caller.firm:
        return TRADER
    return caller.role


def _setter(caller: Caller, firm: Firm, named: Role.ValueType) -> Role.ValueType:
    check_choice(named, "set_by", Role.values())
    party = _party(caller, firm)
    if named and named != party and party != TRADE_DESK:
        raise forbidden(f"Only the Trade Desk may set limits in the name of {ROLE_NAMES[named]}.")
    return named or party


def _check_values(change: Limits, next_business_day: bool) -> None:
    values = {field.name: value for field, value in change.ListFields() if field.name in CONTROLS}
    if not values:
        raise invalid(f"Give at least one of {', '.join(CONTROLS)}.")
    if next_business_day and values.keys() - coming_limits.NET_LIMITS:
        raise invalid("Only net_long and net_short can wait for the next Business Day.")
    for name, value in values.items():
        control = CONTROLS[name]
        if change.set_by not in control.parties:
            parties = " or ".join(ROLE_NAMES[party] for party in control.parties)
            raise Refusal("forbidden", f"Only {parties} may set {name}.", control.rule)
        check_range(value, name, control.least, control.most)


def _merged(
    participants: Participants, change: Limits, efid: str, today: str, start: str
) -> Limits:
    """Returns a party's limits on an EFID after a change that holds from the day `start`."""
    scope = Limits(efid=efid, product=change.product, set_by=change.set_by)
    limits = copied(participants.limits.get((efid, change.product, change.set_by), scope))
    coming_limits.bring_in(limits, today)
    if start > today:
        coming_limits.put_off(limits, change, start)
    else:
        coming_limits.overrule(limits, change)
        limits.MergeFrom(change)
        limits.efid = efid
    return limits
