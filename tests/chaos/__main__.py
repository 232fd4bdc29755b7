"""`make chaos`: simulated faults, then faults on real processes. Exits 1 on any violation."""

import argparse
import asyncio
import itertools
import sys
from collections import Counter

from lasalle_runtime.json_logging import quiet_libraries
from tests.chaos.processes import Chaos
from tests.chaos.simulator import simulate
from tests.support.servers import KafkaServer, RedisServer


def report(title, results):
    faults = sum((Counter(result.faults) for result in results), Counter())
    confirmed = sum(result.confirmed for result in results)
    found = [violation for result in results for violation in result.violations]
    print(
        f"{title}: {faults.total()} faults, {confirmed} orders confirmed, {len(found)} violations"
    )
    for line in [*(f"{count:6} {kind}" for kind, count in sorted(faults.items())), *found]:
        print(f"  {line}")
    return not found


def simulated(first_seed, faults):
    results = []
    for seed in itertools.count(first_seed):
        results.append(simulate(seed))
        if results[-1].violations:
            print(f"Replay it: python -m tests.chaos --seed {seed} --simulated 1 --real 0")
        if results[-1].violations or sum(sum(one.faults.values()) for one in results) >= faults:
            return report(f"Simulated, seeds {first_seed} to {seed}", results)


def real(seed, faults):
    quiet_libraries()
    with KafkaServer() as kafka, RedisServer() as redis:
        chaos = Chaos(seed, kafka, redis, lambda line: print(line, flush=True))
        return report("Real processes", [asyncio.run(chaos.run(faults))])


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("--simulated", type=int, default=5000, help="simulated faults, at least")
    parser.add_argument("--real", type=int, default=104, help="faults on real processes")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    held = not options.simulated or simulated(options.seed, options.simulated)
    sys.exit(0 if held and (not options.real or real(options.seed, options.real)) else 1)


if __name__ == "__main__":
    main()
