"""`make bench` and `make bench-quick`. Progress goes to standard error."""

import argparse
import json
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import ExitStack
from functools import cache

from benchmarks import days, engine, front, gateway, greedy, latency, restart, throughput
from benchmarks.deployed import Servers
from benchmarks.measure import FULL, QUICK, Line, Size
from lasalle_matching import is_compiled
from lasalle_runtime import event_loop
from lasalle_runtime.memory import tune_memory
from tests.support.servers import any_kafka, any_redis
from tests.support.tools import Unavailable

Benchmark = Callable[[], Iterator[Line] | AsyncIterator[Line]]

LEFT_OUT_OF_QUICK = ("front", "gateway", "snapshot", "greedy", "days")


def benchmarks(size: Size, servers: Callable[[], Servers]) -> dict[str, Benchmark]:
    # Those that need no server come first, so that no broker takes a core from them.
    return {
        "engine": lambda: engine.against_liquibook(size),
        "memory": engine.memory,
        "depth": lambda: engine.at_depth(size),
        "week": lambda: days.quiet_week(size),
        "start": lambda: gateway.starts(size),
        "throughput": lambda: throughput.throughput(size, servers()),
        "latency": lambda: latency.latency(size, servers()),
        "front": lambda: front.hop(size, servers()),
        "gateway": lambda: gateway.through_boe(size, servers()),
        "snapshot": lambda: latency.snapshot_stall(size, servers()),
        "restart": lambda: restart.restart_memory(size, servers()),
        "greedy": lambda: greedy.greedy(size, servers()),
        "days": lambda: days.steady_days(servers()),
    }


def measured(benchmark: Benchmark) -> list[Line]:
    async def gather(lines: AsyncIterator[Line]) -> list[Line]:
        return [line async for line in lines]

    tune_memory()
    lines = benchmark()
    return list(lines) if isinstance(lines, Iterator) else event_loop.run(gather(lines))


def row(line: Line) -> str:
    value = f"{line.value:,.0f}" if line.value >= 100 else f"{line.value:.2f}"
    verdict = "" if line.met else "MISSED"
    return f"{line.key:30}{value:>10}  {line.target:17}{verdict:8}{line.detail}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a short run that ends in JSON")
    parser.add_argument("names", nargs="*", help="run only these")
    options = parser.parse_args()
    if not is_compiled():
        print("The engine is interpreted, so these are not the usual figures.", file=sys.stderr)
    with ExitStack() as stack:

        @cache
        def servers() -> Servers:
            return Servers(stack.enter_context(any_kafka()), stack.enter_context(any_redis()))

        known = benchmarks(QUICK if options.quick else FULL, servers)
        if set(options.names) - set(known):
            parser.error(f"the benchmarks are {', '.join(known)}")
        usual = [name for name in known if not (options.quick and name in LEFT_OUT_OF_QUICK)]
        lines = []
        for name in options.names or usual:
            print(f"Measuring {name}...", file=sys.stderr, flush=True)
            lines += measured(known[name])
    print("\n".join(map(row, lines)))
    if options.quick:
        print(json.dumps({line.key: round(line.value, 3) for line in lines}))


if __name__ == "__main__":
    try:
        main()
    except Unavailable as error:
        sys.exit(f"The benchmarks need Kafka and Redis: {error}")
