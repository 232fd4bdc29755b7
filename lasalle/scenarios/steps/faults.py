"""What fate does to the services and to a firm's connections, and whether a system recovers."""

from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from lasalle.client.records.gateway import FeedKind, SessionKind
from lasalle.client.testing import Crashable
from lasalle.scenarios.fields import Count, Name, Reason, real_seconds
from lasalle.scenarios.names import Mention
from lasalle.scenarios.pace import Loss
from lasalle.scenarios.results import Mismatch, NothingToActOn
from lasalle.scenarios.stage import Stage
from lasalle.scenarios.steps import Action
from lasalle.scenarios.steps.orders import FirmAction
from lasalle_rulebook.units import UNITS
from lasalle_runtime.names import MAX_LOST_PACKETS, ServiceName

# How long a system has to come back after a fault, in which the market steps each second.
RETURN_SECONDS = 10


class Crash(Action):
    DISRUPTS: ClassVar[bool] = True

    crash: Crashable

    async def play(self, stage: Stage) -> None:
        await stage.crash(self.crash)

    def tell(self, stage: Stage) -> str:
        if self.crash == "redis":
            return "Every snapshot is lost"
        return f"The {self.crash} service dies and is restarted"


class Outage(Action):
    DISRUPTS: ClassVar[bool] = True

    service: ServiceName
    # Without it, the outage lasts until an `end_outage` step.
    seconds: Annotated[float, real_seconds(600)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_word(cls, content: Any) -> Any:
        return {"service": content} if isinstance(content, str) else content

    async def play(self, stage: Stage) -> None:
        await stage.exchange.start_outage(self.service)
        stage.pace.down.add(self.service)
        if self.seconds is not None:
            await stage.pace.pause(self.seconds)
            await end_outage(stage, self.service)

    def tell(self, stage: Stage) -> str:
        if self.seconds is None:
            return f"The {self.service} service goes down"
        return f"The {self.service} service is down for {self.seconds:g} real seconds"


class EndOutage(Action):
    end_outage: ServiceName

    async def play(self, stage: Stage) -> None:
        await end_outage(stage, self.end_outage)

    def tell(self, stage: Stage) -> str:
        return f"The {self.end_outage} service is back"


async def end_outage(stage: Stage, service: ServiceName) -> None:
    await stage.exchange.end_outage(service)
    stage.pace.down.discard(service)


class Disconnect(FirmAction):
    DISRUPTS: ClassVar[bool] = True

    async def play(self, stage: Stage) -> None:
        if stage.system_as(self.firm):
            await stage.exchange.disconnect(self.firm)
        else:
            await (await stage.port(self.firm, self.port)).close()

    def tell(self, stage: Stage) -> str:
        if stage.system_as(self.firm):
            return f"Every stream of {self.firm} is dropped"
        return f"{self.firm} disconnects"


class _OfFirm(Action):
    firm: Name

    def mentions(self) -> Iterable[Mention]:
        return [Mention("firm", self.firm)]


class Delay(_OfFirm):
    seconds: Annotated[float, real_seconds(60)]

    async def play(self, stage: Stage) -> None:
        await stage.exchange.delay(await stage.firm(self.firm), self.seconds)
        stage.delayed.add(self.firm)

    def tell(self, stage: Stage) -> str:
        late = f"{self.seconds:g} real seconds late" if self.seconds else "on time again"
        return f"All that {self.firm} is sent comes {late}"


class RefuseNext(_OfFirm):
    reason: Reason = "order_rate"

    async def play(self, stage: Stage) -> None:
        await stage.exchange.refuse_next(await stage.firm(self.firm), self.reason)

    def tell(self, stage: Stage) -> str:
        return f"The next order command of {self.firm} will be refused as {self.reason}"


class DropSession(_OfFirm):
    DISRUPTS: ClassVar[bool] = True

    # By default every kind.
    kind: SessionKind | None = None

    async def play(self, stage: Stage) -> None:
        sessions = [
            port.id
            for port in (await stage.exchange.firms()).ports
            if port.firm == self.firm and port.boe and not port.revoked
            if self.kind in (None, port.kind)
        ]
        if not sessions:
            raise NothingToActOn(f"a {self._what}", f"there is no {self._what}")
        for session in sessions:
            await stage.exchange.drop_session(session)

    def tell(self, stage: Stage) -> str:
        return f"Every {self._what} is dropped"

    @property
    def _what(self) -> str:
        return f"{self.kind or 'BOE'} session of {self.firm}"


class LosePackets(Action):
    PROMPTS: ClassVar[bool] = False

    # By default both feeds, and every unit.
    feed: FeedKind | None = None
    unit: Annotated[Count, Field(ge=UNITS[0], le=UNITS[-1])] | None = None
    # Without it, all the packets of the next step are lost.
    count: Annotated[Count, Field(le=MAX_LOST_PACKETS)] | None = None

    async def play(self, stage: Stage) -> None:
        loss = Loss(self.feed, self.unit)
        if self.count is None:
            stage.pace.coming_losses.append(loss)
        else:
            await stage.pace.lose(loss, self.count)

    def tell(self, stage: Stage) -> str:
        feed = self.feed.upper() if self.feed else "each feed"
        where = f"{feed} of unit {self.unit}" if self.unit else feed
        if self.count is None:
            return f"The packets of the next step will be lost on {where}"
        packets = "packet" if self.count == 1 else f"{self.count:,} packets"
        lost = f"The next {packets}" if self.count else "No more packets"
        return f"{lost} will be lost on {where}"


class Recovers(_OfFirm):
    """The expectation that the system is in touch again, as it was before the latest fault."""

    PROMPTS: ClassVar[bool] = False

    recovers: bool

    @model_validator(mode="after")
    def _is_true(self) -> Self:
        if not self.recovers:
            raise ValueError("recovers can only be true.")
        return self

    async def play(self, stage: Stage) -> None:
        system = stage.system_as(self.firm)
        assert system
        habits, calls = system.habits, (await system.pulse()).calls
        if not (habits.calls_steadily or habits.keeps_streams):
            return

        async def check() -> None:
            pulse = await system.pulse()
            if pulse.calls == calls and (habits.calls_steadily or not pulse.streams):
                habit = "been calling steadily" if habits.calls_steadily else "a stream open"
                lack = "made no call" if pulse.streams else "has no stream and made no call"
                raise Mismatch(
                    f"{self.firm} to be back within {RETURN_SECONDS} seconds of the fault's end",
                    f"it had {habit} before, but {lack} after",
                )

        for _ in range(RETURN_SECONDS):
            try:
                return await stage.pace.retry(check, 1)
            except Mismatch:
                await stage.pace.look()
            # Some systems only answer the market.
            await stage.pace.step_market()
        await check()

    def tell(self, stage: Stage) -> str:
        return ""
