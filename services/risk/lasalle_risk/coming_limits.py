"""Rule 513A(c)(vi): net limits that hold from the start of a later Business Day."""

from typing import Any, Final

from lasalle_proto.v1.risk_pb2 import ComingNetLimits, Limits

NET_LIMITS: Final = ("net_long", "net_short")


def bring_in(limits: Limits, today: str) -> None:
    """Makes the coming net limits the present ones, if their Business Day has begun."""
    if limits.HasField("coming") and limits.coming.business_day <= today:
        limits.MergeFrom(Limits(**net_values(limits.coming)))
        limits.ClearField("coming")


def put_off(limits: Limits, change: Limits, business_day: str) -> None:
    """Has the net limits of a change wait for a Business Day, beside any that already do."""
    limits.coming.MergeFrom(ComingNetLimits(business_day=business_day, **net_values(change)))


def overrule(limits: Limits, change: Limits) -> None:
    """Forgets each coming net limit that a later change sets at once."""
    if limits.HasField("coming"):
        for name in NET_LIMITS:
            if change.HasField(name):
                limits.coming.ClearField(name)
        if not net_values(limits.coming):
            limits.ClearField("coming")


def net_values(limits: Limits | ComingNetLimits) -> dict[str, Any]:
    """Returns the net limits that are set, by name."""
    return {name: getattr(limits, name) for name in NET_LIMITS if limits.HasField(name)}
