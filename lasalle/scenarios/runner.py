"""Plays a scenario, with its system if it has one, as far as its first failing step."""

from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, nullcontext, suppress
from dataclasses import replace

from lasalle.client.errors import ExchangeError, Rejected
from lasalle.client.exchange import AsyncExchange
from lasalle.client.prior_prices import load_settlements
from lasalle.client.testing import Crashable
from lasalle.files.text import FileError
from lasalle.scenarios.drill_pace import DrillPace
from lasalle.scenarios.pace import Pace
from lasalle.scenarios.results import Failure, Mismatch, NothingToActOn, Result
from lasalle.scenarios.scenario import Scenario
from lasalle.scenarios.stage import Stage, check_refusal
from lasalle.scenarios.steps import Step, faults
from lasalle.scenarios.steps.desk import Bust
from lasalle.scenarios.steps.take import Take
from lasalle.scenarios.story import Narrator
from lasalle.scenarios.system.foretelling import Foresight, spell_time
from lasalle.scenarios.system.login import gateway_variables, login_variables
from lasalle.scenarios.system.presence import Launch, System
from lasalle.scenarios.system.process import started
from lasalle.scenarios.venues import Fresh, Venue

Say = Callable[[str], None]


async def play(
    scenario: Scenario,
    venue: Venue | None = None,
    launch: Launch | None = None,
    say: Say | None = None,
) -> Result:
    """Plays on a fresh embedded exchange by default. With `say`, the story is told to it."""
    async with (venue or Fresh()).ready_for(scenario) as (exchange, notes):
        result = await play_on(scenario, exchange, exchange.crash, say, launch)
    return replace(result, notes=(*notes, *result.notes))


async def play_on(
    scenario: Scenario,
    exchange: AsyncExchange,
    crash: Callable[[Crashable], Awaitable[None]],
    say: Say | None = None,
    launch: Launch | None = None,
) -> Result:
    """Plays on an exchange that has the scenario's time, seed, notices and market."""
    stage = Stage(exchange, scenario.firms, crash, scenario.start, _pace(scenario, exchange))
    return await _Performance(scenario, stage, say, launch or Launch()).play()


def _pace(scenario: Scenario, exchange: AsyncExchange) -> Pace:
    if scenario.system is None:
        return Pace(exchange, scenario.quiet)
    firm, symbol = scenario.system.firm, scenario.system.symbol
    system = System(exchange, firm, symbol, has_sessions=scenario.gateways)
    if not scenario.drill:
        return Pace(exchange, scenario.quiet, system)
    foresight = Foresight(exchange, system.symbol, scenario.roots)
    return DrillPace(exchange, scenario.quiet, system, foresight)


class _Performance:
    def __init__(self, scenario: Scenario, stage: Stage, say: Say | None, launch: Launch) -> None:
        self._scenario = scenario
        self._stage = stage
        self._pace = stage.pace
        self._launch = launch
        self._narrator = Narrator(scenario, stage, say) if say else None
        self._line = scenario.system_line
        self._last_action = ""
        self._notes: list[str] = []

    async def play(self) -> Result:
        skipped = await self._set_up()
        system = self._pace.system
        async with AsyncExitStack() as exits:
            exits.push_async_callback(self._end_faults)
            if system and self._launch.command:
                login = await self._login(system)
                await system.pass_over_earlier_orders()
                running = started(self._launch.command, login)
                system.process = await exits.enter_async_context(running)
            failure = await self._first_failure()
        if system:
            failure = await self._with_context(failure, system)
        return Result(failure, skipped, tuple(self._notes))

    async def _set_up(self) -> tuple[str, ...]:
        scenario, stage = self._scenario, self._stage
        if await stage.take_stock():
            await self._pace.pass_over_earlier_refusals()
        try:
            for firm in scenario.firms:
                await stage.port(firm)
            if scenario.system:
                await stage.firm(scenario.system.firm)
            if not scenario.settlements:
                return ()
            return (await load_settlements(stage.exchange, scenario.settlements)).skipped
        except Rejected as refusal:
            cause = f"the exchange refuses its firms or settlements: {refusal}"
            raise FileError(scenario.path, cause) from None

    async def _login(self, system: System) -> dict[str, str]:
        port = await self._stage.port(system.firm)
        variables = login_variables(port, system.symbol)
        if not system.has_sessions:
            return variables
        terms = self._stage.firms[system.firm].session_terms()
        try:
            return variables | await gateway_variables(
                port, system.symbol, self._scenario.roots, terms
            )
        except Rejected as refusal:
            cause = f"the exchange refuses its system's sessions: {refusal}"
            raise FileError(self._scenario.path, cause) from None

    async def _first_failure(self) -> Failure | None:
        try:
            if self._narrator:
                await self._narrator.begin()
            if system := self._pace.system:
                await self._pace.wait_for_first_order(system, self._launch.first_order_seconds)
                await self._pace.after_action()
            for step in self._scenario.steps:
                self._line = step.line
                await self._play_step(step)
            self._notes += await self._pace.finish()
            if self._narrator and system:
                await self._narrator.end()
        except Mismatch as mismatch:
            return Failure(self._line, mismatch.expected, mismatch.happened, mismatch.details)
        except ExchangeError as error:
            return Failure(self._line, "an answer", str(error))
        return None

    async def _play_step(self, step: Step) -> None:
        action, pace, refusal = step.action, self._pace, None
        if action.RESTRICTS:
            await pace.before_restriction()
        if action.DISRUPTS and pace.system and not pace.down and self._expects_recovery():
            await pace.learn_habits(pace.system)
        self._last_action = action.tell(self._stage) or self._last_action
        try:
            async with nullcontext() if isinstance(action, faults.LosePackets) else pace.losing():
                await action.play(self._stage)
        except Rejected as error:
            refusal = error
        except NothingToActOn as lack:
            if not self._scenario.drill:
                raise
            return self._notes.append(f"A step was left out: {lack.happened}.")
        # These act at the system's own prices, which may be any. That is no fault of the system's.
        if (
            refusal
            and self._scenario.drill
            and isinstance(action, Take | Bust)
            and not step.rejected
        ):
            return self._notes.append(f"A step was left out: {refusal}")
        if self._narrator:
            await self._narrator.tell(action, refusal)
        check_refusal(step.rejected, refusal)
        if action.PROMPTS:
            await pace.after_action()

    def _expects_recovery(self) -> bool:
        later = (step for step in self._scenario.steps if step.line >= self._line)
        return any(isinstance(step.action, faults.Recovers) for step in later)

    async def _end_faults(self) -> None:
        """Leaves no service down, no firm delayed and no loss due: the exchange may run on."""
        with suppress(ExchangeError):
            for service in list(self._pace.down):
                await faults.end_outage(self._stage, service)
            for firm in self._stage.delayed:
                await self._stage.exchange.delay(firm, 0)
            for loss in list(self._pace.losses):
                await self._pace.lose(loss, 0)

    async def _with_context(self, failure: Failure | None, system: System) -> Failure | None:
        """Returns the failure with its time, the step before it and the command's last output."""
        process = system.process
        if process and process.frozen:
            hangs = "the command hangs: a signal such as SIGSTOP has stopped its process"
            failure = failure or Failure(self._line, "the system to keep running", hangs)
        if failure is None:
            return None
        details = dict(failure.details)
        if "when" not in details:
            with suppress(ExchangeError):
                details["when"] = spell_time(await self._stage.exchange.clock.now())
            if self._last_action:
                details["after"] = f"{self._last_action}."
        if process and process.ending and process.ending not in failure.happened:
            details["command"] = f"It {process.ending}."
        if process and process.has_started:
            details["output"] = process.output or "(none)"
        return replace(failure, details=details)
