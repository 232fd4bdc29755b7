"""The faults that the Trade Desk has asked for, as one process knows them. None is journaled."""

import asyncio
import json
from collections import Counter, deque
from contextlib import suppress

from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbols import suggest
from lasalle_runtime.errors import Refusal, invalid
from lasalle_runtime.event_loop import Signal

MAX_DELAY_SECONDS = 60
MAX_REFUSALS_DUE = 1000
USUAL_REASON = "order_rate"

# The reasons for which matching refuses an order command, by rule.
_REASONS_BY_RULE = {
    "": "invalid_request forbidden too_many not_tradeable unknown_symbol unknown_order",
    "P&P XIX": "market_closed",
    "Chapter 1": "port_kind",
    "Rule 403": "quantity duplicate_id unknown_efid",
    "Rule 404": "order_type",
    "Rule 404(b)": "bulk_message",
    "Rule 404A": "tas_range",
    "Rule 406": "tick",
    "Rule 406(d)(iii)": "already_filled",
    "Rule 406(f)": "price_range",
    "Rule 406A(a)": "spread_legs",
    "Rule 407": "cross_size",
    "Rule 412": "position_limit",
    "Rule 413": "price_limit",
    "Rule 415": "block_size late_report unknown_reference",
    "Rule 418(a)(ix)": "halted",
    "Rule 513A(b)": "order_size",
    "Rule 513A(c)": "net_limit",
    "Rule 513A(d)": "price_check",
    "Rule 513A(g)": "execution_rate",
    "Rule 513A(h)": "order_rate",
    "Rule 513A(l)": "killed locked_out",
    "Rule 513A(m)": "drop_disconnected",
}
RULES = {reason: rule for rule, reasons in _REASONS_BY_RULE.items() for reason in reasons.split()}
_ORDER_COMMANDS = (
    "new_order",
    "replace",
    "bulk_quote",
    "cross",
    "off_book_report",
    "off_book_acceptance",
)
# The exchange refuses a cancel for none of the others, so a system need not expect it to.
_REASONS_FOR_A_CANCEL = ("market_closed", "unknown_order")


class Faults:
    def __init__(self) -> None:
        # By firm: how late its replies are, in seconds.
        self.delays: dict[str, float] = {}
        # By firm: how many of its replies and messages a delay is holding back now.
        self.holding: Counter[str] = Counter()
        # By firm: the refusals that its next commands get.
        self.refusals: dict[str, deque[Rejection]] = {}
        # The services that are in an outage, for which nobody waits.
        self.down: set[str] = set()
        self.changed = Signal()

    def clear(self) -> None:
        self.refusals.clear()
        self.load(Faults().dump())

    def dump(self) -> str:
        """Returns the delays and the outages as one line, for another process to `load`."""
        return json.dumps([self.delays, sorted(self.down)])

    def load(self, line: str) -> None:
        self.delays, down = json.loads(line)
        self.down = set(down)
        self.changed.notify()

    def set_down(self, service: str, down: bool) -> None:
        self.down = self.down | {service} if down else self.down - {service}
        self.changed.notify()

    def is_down(self, journal: str) -> bool:
        """Whether the service that writes a journal is in an outage."""
        return journal.partition("-")[0] in self.down

    def delay(self, firm: str, seconds: float) -> None:
        if not 0 <= seconds <= MAX_DELAY_SECONDS:
            raise invalid(f"A delay is 0 to {MAX_DELAY_SECONDS} seconds.")
        self.delays[firm] = seconds
        if not seconds:
            del self.delays[firm]
        self.changed.notify()

    async def hold_back(self, firm: str, since: float) -> None:
        """Waits until a reply that was ready at a time of the loop is as late as the firm's are."""
        self.holding[firm] += 1
        try:
            with suppress(TimeoutError):
                while firm in self.delays:
                    async with asyncio.timeout_at(since + self.delays[firm]):
                        await self.changed.wait()
        finally:
            self.holding[firm] -= 1

    def refuse_next(self, firm: str, reason: str) -> None:
        reason = reason or USUAL_REASON
        if reason not in RULES:
            hint = suggest(reason, RULES) or f" The reasons are {', '.join(sorted(RULES))}."
            raise invalid(f"{quoted(reason)} is not a reason for refusing an order.{hint}")
        due = self.refusals.setdefault(firm, deque())
        if len(due) >= MAX_REFUSALS_DUE:
            raise Refusal("too_many", f"A firm may have {MAX_REFUSALS_DUE:,} refusals waiting.")
        message = "The Trade Desk had this command refused, as a test."
        due.append(Rejection(reason=reason, rule=RULES[reason], message=message, forced=True))

    def take_refusal(self, firm: str, kind: str) -> Rejection | None:
        """Returns the refusal that is due to a firm's command of some kind, and forgets it."""
        due = self.refusals.get(firm)
        if not due:
            return None
        if kind in _ORDER_COMMANDS or (kind == "cancel" and due[0].reason in _REASONS_FOR_A_CANCEL):
            return due.popleft()
        return None
