"""The kinds of alert, and the board of those that stand."""

from collections.abc import Iterable, Iterator

from lasalle_proto.v1.matching_pb2 import InstrumentStatus
from lasalle_proto.v1.risk_pb2 import Alert
from lasalle_risk.participants import copied
from lasalle_rulebook.prices import format_price

ACCOUNTABILITY = "accountability"
POSITION_LIMIT = "position_limit"
PRICE_LIMIT_CHANGE = "price_limit_change"
LATE_PRICES = "late_prices"
FINAL_VALUE_MISSING = "final_value_missing"

# An alert's kind, person and subject.
Key = tuple[str, str, str]

# Each kind's rule and message. No message gives the position, so a trade does not change it.
_WORDING = {
    ACCOUNTABILITY: (
        "Rule 412A",
        "{person} is over the position accountability level of {level:,} contracts in {subject}.",
    ),
    POSITION_LIMIT: (
        "Rule 412",
        "{person} is over the position limit of {level:,} contracts in {subject}.",
    ),
    LATE_PRICES: (
        "",
        "{subject} stays queuing until its settlement prices come or the Trade Desk resumes it.",
    ),
    FINAL_VALUE_MISSING: (
        "",
        "{subject} has expired, and stays pending until the Trade Desk sets its final value.",
    ),
}


def new_alert(key: Key, level: int = 0, firms: Iterable[str] = ()) -> Alert:
    kind, person, subject = key
    rule, message = _WORDING[kind]
    return Alert(
        kind=kind,
        person=person,
        firms=firms,
        subject=subject,
        level=level,
        rule=rule,
        message=message.format(person=person, subject=subject, level=level),
    )


def price_limit_alert(change: InstrumentStatus, chapter: str) -> Alert:
    """Returns the alert that tells every firm of a contract's new price limits."""
    lower = format_price(change.lower_limit) if change.HasField("lower_limit") else "none"
    upper = format_price(change.upper_limit) if change.HasField("upper_limit") else "none"
    return Alert(
        kind=PRICE_LIMIT_CHANGE,
        subject=change.symbol,
        rule=f"Rule {chapter}",
        message=f"The Trade Desk has changed the price limits of {change.symbol} for this "
        f"Business Day. The lower is {lower}, and the upper is {upper}.",
    )


def visible(alerts: Iterable[Alert], firm: str | None) -> list[Alert]:
    """Returns all for the Trade Desk, and for a firm its own and the changes of price limits.

    A firm does not see who else carries the person.
    """
    if firm is None:
        return list(alerts)
    own = [
        copied(alert) for alert in alerts if firm in alert.firms or alert.kind == PRICE_LIMIT_CHANGE
    ]
    for alert in own:
        alert.firms[:] = [firm] if alert.firms else []
    return own


class Board:
    def __init__(self) -> None:
        self.standing: dict[Key, Alert] = {}

    def alerts(self) -> list[Alert]:
        return [self.standing[key] for key in sorted(self.standing)]

    def apply(self, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            key = (alert.kind, alert.person, alert.subject)
            if alert.cleared:
                self.standing.pop(key, None)
            else:
                self.standing[key] = copied(alert)

    def changes(self, key: Key, due: Alert | None, time: int) -> Iterator[Alert]:
        """What must be published for the board to show this alert, or none, under the key."""
        standing = self.standing.get(key)
        # A firm that no longer carries the person would not see the new alert replace the old.
        if standing and (due is None or due.firms != standing.firms):
            yield _stamped(standing, time, cleared=True)
        if due and not (
            standing and (due.message, due.firms) == (standing.message, standing.firms)
        ):
            yield _stamped(due, time, cleared=False)


def _stamped(alert: Alert, time: int, *, cleared: bool) -> Alert:
    stamped = copied(alert)
    stamped.time, stamped.cleared = time, cleared
    return stamped
