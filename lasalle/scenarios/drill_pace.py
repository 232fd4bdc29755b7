"""The pace of a drill: it gives a system every chance, and fails it for a foretold refusal.

A command may cross a change on the wire, which is nobody's fault. So a refusal is excused if it
comes in the first moments after the change that caused it, and the system was active and looking
just before. The clock then stays long enough that a system which has taken no notice is refused
again, and the excuse is withdrawn if the system does not live on.
"""

import asyncio
from collections import Counter
from datetime import datetime, timedelta

from lasalle.client.exchange import AsyncExchange
from lasalle.client.records import TRADING
from lasalle.client.records.testing import Refusal
from lasalle.scenarios.pace import LOOK_SECONDS, POLL_SECONDS, Pace, looks, spell_counts
from lasalle.scenarios.results import Mismatch
from lasalle.scenarios.system.foretelling import Foresight, Notice, Shown, spell_time, takes_less
from lasalle.scenarios.system.presence import Pulse, System

# The clock stops this long before a closing, for a system that leaves early.
SHORTLY = timedelta(seconds=1)
# A system was active before a change if it had called within this time.
ACTIVE_SECONDS = 1.2
# The first moments after a change.
GRACE_SECONDS = 0.75
# A lost packet shows only with the next one, or with the heartbeat after a second of silence.
HEARTBEAT_SECONDS = 1.25
# How long the clock stays in a state that refuses orders; and after a refusal that is excused.
DWELL_SECONDS = 1.0
# A drill stays by itself wherever it matters, so a system that never rests gets little more.
HOLD_SECONDS = 0.3
# A system that has been silent this long is between two rounds of calls.
GAP_SECONDS = 0.01
GAP_TRIES = 20
# An active system that falls silent for this long may hang, or may only wait on a timer.
SILENT_SECONDS = 2
# A system that has had a feed for this long, and has sent no order, is given a tick of the clock.
LISTEN_SECONDS = 2

_EXPECTED = "no command that the calendar or the feed shows will be refused"


class DrillPace(Pace):
    def __init__(
        self, exchange: AsyncExchange, quiet: float | None, system: System, foresight: Foresight
    ) -> None:
        super().__init__(exchange, quiet, system)
        self._system = system
        self._foresight = foresight
        self._shown: Shown | None = None
        self._stayed_at: datetime | None = None
        self._was_active = self._was_ever_active = False
        self._pulse = Pulse()
        self._silent_looks = self._idle_listens = 0
        self._first_queries = 0
        self._calls_when_excused: int | None = None
        self._looks_of_grace = self._looks_to_stay = 0
        self._commands_judged: int | None = None
        self._seen: Counter[Refusal] = Counter()
        self._excused: list[tuple[Refusal, Notice]] = []
        self._unforetold: Counter[str] = Counter()

    async def wait_for_first_order(self, system: System, seconds: float) -> None:
        self._shown = await self._foresight.note()
        await super().wait_for_first_order(system, seconds)
        self._first_queries = (await system.pulse()).queries

    async def advance_to(self, time: datetime) -> None:
        clock = self._exchange.clock
        now = await clock.now()
        for closing in await self._foresight.closings(now, time):
            if closing - SHORTLY > now:
                await self._open_up_to(closing - SHORTLY)
            await self.before_restriction()
            # This move does not wait, so that the first moments are counted from the change.
            now = (await clock.advance_to(closing)).time
            await self._stopped(now)
        if time != now:
            await self._open_up_to(time)
        if time != self._stayed_at:
            await self._stay(moved=True)

    async def before_restriction(self) -> None:
        """Waits until it is plain whether the system calls by itself, or only when prompted."""
        await self.pause(POLL_SECONDS)
        calls = self._pulse.calls
        while self._pulse.calls == calls and self._silent_looks < looks(ACTIVE_SECONDS):
            await self.pause(LOOK_SECONDS)
        self._was_active = self._pulse.calls != calls
        self._was_ever_active |= self._was_active
        # A change between a query and its order would be excused, but it is better avoided.
        for _ in range(GAP_TRIES):
            pulse = await self._system.pulse()
            if pulse.idle_seconds >= GAP_SECONDS and not pulse.busy:
                break
            await asyncio.sleep(GAP_SECONDS / 2)

    async def after_action(self) -> None:
        await self._stay(moved=False)
        await self._exchange.clock.wait_for_quiet(self._quiet or 0, hold=HOLD_SECONDS)
        await self.look()

    async def finish(self) -> list[str]:
        if is_open := self._shown is not None and self._shown.status.phase in TRADING:
            await self.pause(POLL_SECONDS)
        self._commands_judged = None
        await self.look()
        # A system with a feed has no cause to call while the market is closed.
        should_call = not self._pulse.feeds or (is_open and self._was_ever_active)
        if should_call and self._is_silent_since_excuse:
            happened = "a foretold refusal, after which the system made no call"
            raise Mismatch(_EXPECTED, happened, **_details(*self._excused[-1]))
        notes = []
        idle = self._silent_looks * LOOK_SECONDS
        if should_call and idle > SILENT_SECONDS and not self._system.ending:
            notes.append(f"It made no call in the last {idle:.0f} seconds, so it was hardly tried.")
        if self._unforetold:
            notes.append(f"Refused, through no fault of its own: {spell_counts(self._unforetold)}.")
        if self._excused:
            reasons = spell_counts(Counter(refusal.reason for refusal, _ in self._excused))
            notes.append(f"Refused, but excused for crossing a change in flight: {reasons}.")
        return notes

    async def look(self) -> None:
        # What a system was refused just before it died is more likely the cause.
        ending = self._system.ending
        await self._watch()
        self._looks_of_grace = max(self._looks_of_grace - 1, 0)
        if ending:
            self._check_running()

    async def _while_waiting(self, number: int) -> None:
        await self._watch()
        self._idle_listens += self._pulse.feeds > 0
        # Some systems wait for the market to move, and some for the clock.
        if self._idle_listens > looks(LISTEN_SECONDS):
            self._idle_listens = 0
            await self._exchange.clock.advance_by(SHORTLY)
        elif number and number % looks(2 * POLL_SECONDS) == 0:
            await self.step_market()

    async def _open_up_to(self, time: datetime) -> None:
        """Moves through boundaries at which the system's symbol takes no less than before."""
        await self._move(time, self._stopped, HOLD_SECONDS, [self._foresight.product])

    async def _stopped(self, time: datetime) -> None:
        await self._stay(moved=True)
        self._stayed_at = time
        await self._tell(time)

    async def _stay(self, *, moved: bool) -> None:
        """Watches the system after a change, for a while if orders can be refused for it."""
        # Only a system that looks at the exchange can have been overtaken by a change.
        has_looked = self._pulse.feeds or self._pulse.queries != self._first_queries
        # A session may tell of the orders that a close has canceled before the feed tells why.
        may_cross = self._was_active or self.losses or (moved and self._system.has_sessions)
        unseen = looks(HEARTBEAT_SECONDS) if self.losses else 0
        self._looks_of_grace = unseen + looks(GRACE_SECONDS) if may_cross and has_looked else 0
        self._was_active = False
        if not self.down and self._is_restricted(await self._foresight.note(), moved):
            self._looks_to_stay = unseen + looks(DWELL_SECONDS)
        await self.look()
        while self._looks_to_stay:
            self._looks_to_stay -= 1
            await self.pause(LOOK_SECONDS)
        self._looks_of_grace = 0

    def _is_restricted(self, shown: Shown, moved: bool) -> bool:
        before, self._shown = self._shown or shown, shown
        old, new = before.status, shown.status
        if new.phase not in TRADING:
            return moved or new != old
        limits = (new.lower_limit, new.upper_limit)
        new_limits = limits not in ((None, None), (old.lower_limit, old.upper_limit))
        return new_limits or takes_less(new.phase, old.phase)

    async def _watch(self) -> None:
        """Notes whether the system has called, and judges what came of any new command."""
        pulse = await self._system.pulse()
        # Its idle seconds would not do, since a heartbeat ends them.
        self._silent_looks = self._silent_looks + 1 if pulse.calls == self._pulse.calls else 0
        self._pulse = pulse
        if self._excused and self._calls_when_excused is None:
            self._calls_when_excused = pulse.calls
        if self.down:
            # A service that is restarted counts from 0 again.
            self._commands_judged = None
        elif pulse.commands != self._commands_judged:
            # The outcome of a command that is under way may miss this look.
            self._commands_judged = None if pulse.busy else pulse.commands
            await self._judge_refusals()

    async def _judge_refusals(self) -> None:
        refusals = Counter(await self.refusals(self._system.firm))
        new, self._seen = refusals - self._seen, refusals
        notices: dict[object, Notice | None] = {}
        for refusal in new.elements():
            # A system that never rests has thousands of a kind.
            kind = refusal.time, refusal.reason, refusal.rule, refusal.command, refusal.symbol
            if (key := (kind, refusal.forced)) not in notices:
                notices[key] = await self._foresight.notice_of(refusal)
            if (notice := notices[key]) is None:
                self._unforetold[refusal.reason] += 1
            elif notice.is_fresh and self._looks_of_grace:
                self._excused.append((refusal, notice))
                self._calls_when_excused = None
                self._looks_to_stay = self._looks_of_grace + looks(DWELL_SECONDS)
            else:
                raise Mismatch(_EXPECTED, "a foretold refusal", **_details(refusal, notice))

    @property
    def _is_silent_since_excuse(self) -> bool:
        return bool(self._excused) and self._calls_when_excused in (None, self._pulse.calls)

    def _check_running(self) -> None:
        """Only the end of its contract leaves a system nothing to do."""
        expired = self._shown is not None and self._shown.status.phase == "expired"
        try:
            self._system.check_running(may_finish=expired and not self._is_silent_since_excuse)
        except Mismatch as death:
            if self._excused and self._looks_to_stay:
                death.happened += " just after a foretold refusal"
                death.details |= _details(*self._excused[-1])
            raise


def _details(refusal: Refusal, notice: Notice) -> dict[str, str]:
    return {
        "when": spell_time(refusal.time),
        "sent": refusal.sent,
        "refused": f"{refusal.reason}: {refusal.message}",
        "foretold": notice.text,
        "rule": refusal.rule,
    }
