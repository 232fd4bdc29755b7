"""Plays a scenario on a fresh exchange, as far as its first failing step."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from lasalle.client.errors import ExchangeError, Rejected
from lasalle.client.exchange import AsyncExchange, connect_async
from lasalle.files.settlements import load_settlements
from lasalle.files.text import FileError
from lasalle.scenarios.scenario import Scenario, Step
from lasalle.scenarios.stage import Mismatch, Stage, check_refusal
from lasalle.scenarios.story import Narrator
from lasalle.stack import StackOptions, running
from lasalle_rulebook.times import to_ns


@dataclass(frozen=True)
class Failure:
    line: int
    expected: str
    happened: str


@dataclass(frozen=True)
class Result:
    failure: Failure | None
    # The symbols among the prior settlement prices that were not listed at the start.
    skipped: tuple[str, ...]


async def play(
    scenario: Scenario,
    *,
    kafka: str | None = None,
    redis: str | None = None,
    say: Callable[[str], None] | None = None,
) -> Result:
    """With `say`, the story is told to it line by line."""
    options = StackOptions(
        at=to_ns(scenario.start),
        kafka=kafka,
        redis=redis,
        notices=scenario.notices,
        seed=scenario.seed,
    )
    async with (
        running(options) as stack,
        connect_async(
            stack.address, stack.desk_token, root_certificates=stack.root_certificates
        ) as exchange,
    ):
        return await play_on(scenario, exchange, stack.crash, say)


async def play_on(
    scenario: Scenario,
    exchange: AsyncExchange,
    crash: Callable[[str], Awaitable[None]],
    say: Callable[[str], None] | None = None,
) -> Result:
    """Plays on a new exchange that was started with the scenario's time, seed and notices."""
    stage = Stage(exchange, scenario.firms, crash, scenario.start)
    skipped = await _set_up(scenario, stage, exchange)
    narrator = Narrator(scenario, stage, say) if say else None
    if narrator:
        await narrator.begin()
    for step in scenario.steps:
        try:
            await _play_step(step, stage, narrator)
        except Mismatch as mismatch:
            return Result(Failure(step.line, mismatch.expected, mismatch.happened), skipped)
        except ExchangeError as error:
            return Result(Failure(step.line, "an answer", str(error)), skipped)
    return Result(None, skipped)


async def _set_up(scenario: Scenario, stage: Stage, exchange: AsyncExchange) -> tuple[str, ...]:
    try:
        for firm in scenario.firms:
            await stage.port(firm)
        if not scenario.settlements:
            return ()
        return (await load_settlements(exchange, scenario.settlements)).skipped
    except Rejected as refusal:
        cause = f"the exchange refuses its firms or settlements: {refusal}"
        raise FileError(scenario.path, cause) from None


async def _play_step(step: Step, stage: Stage, narrator: Narrator | None) -> None:
    refusal = None
    try:
        await step.action.play(stage)
    except Rejected as error:
        refusal = error
    if narrator:
        await narrator.tell(step.action, refusal)
    check_refusal(step.rejected, refusal)
