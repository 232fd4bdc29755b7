"""`make chaos`: faults on real processes, and simulated ones beside them. Exits 1 on failure."""

import argparse
import asyncio
import multiprocessing
import os
import shutil
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

from lasalle_runtime.json_logging import quiet_libraries
from lasalle_runtime.memory import tune_memory
from tests.chaos import liveness, network, plan
from tests.chaos.deployment import Deployment, served_by
from tests.chaos.processes import Chaos
from tests.chaos.simulator import simulate
from tests.support import tools

PROGRESS_FAULTS = 5_000
WORKERS = 2
LOWEST_PRIORITY = 19

say = partial(print, flush=True)


def summary(title, faults, confirmed, lines, found):
    heading = f"{title}: {faults} faults, {confirmed} orders confirmed, {len(found)} violations"
    return "\n  ".join([heading, *lines, *found])


def simulated(first_seed, count):
    """Returns whether all held, and a summary."""
    faults, confirmed = Counter(), 0
    started, seeds = time.monotonic(), range(first_seed, first_seed + count)
    with multiprocessing.get_context("fork").Pool(WORKERS, tune_memory) as pool:
        for seed, result in zip(seeds, pool.imap(simulate, seeds), strict=True):  # noqa: B007
            before = faults.total()
            faults.update(result.faults)
            confirmed += result.confirmed
            if result.violations or faults.total() >= count:
                break
            if before // PROGRESS_FAULTS < faults.total() // PROGRESS_FAULTS:
                minutes = (time.monotonic() - started) / 60
                say(f"Simulated {faults.total()} faults of {count} in {minutes:.1f} min")
    lines = [f"{times:6} {kind}" for kind, times in sorted(faults.items())]
    if result.violations:
        lines.append(f"Replay it: python -m tests.chaos --seed {seed} --simulated 1 --real 0")
    title = f"Simulated, seeds {first_seed} to {seed}"
    return not result.violations, summary(
        title, faults.total(), confirmed, lines, result.violations
    )


def real(options):
    """Runs inside the namespaces. Returns whether all held."""
    quiet_libraries()
    logs = Path(tempfile.mkdtemp(prefix="lasalle-chaos-"))
    say(f"The logs are in {logs}, and stay there unless the run passes.")
    network.mount_scratch(logs / "scratch")
    tempfile.tempdir = str(logs / "scratch")
    hosts, launch = network.Network(), served_by(options.python)
    parts = {"fronts": options.fronts, "gateway": options.gateway}
    with Deployment(logs, launch, hosts.add_host, **parts) as deployment:
        chaos = Chaos(options.seed, deployment, say)
        result = asyncio.run(chaos.run(options.real, options.kinds))
    title, lines = f"Real processes, seed {options.seed}", liveness.table(chaos.outages)
    say(summary(title, len(chaos.outages), result.confirmed, lines, result.violations))
    if result.violations:
        say(f"The logs are kept in {logs}.")
    else:
        network.unmount_scratch(logs / "scratch")
        shutil.rmtree(logs)
    return not result.violations


def start_real():
    """Starts this same command in namespaces of its own, from which no registry is reached."""
    try:
        tools.java(), tools.kafka_class_path(), tools.redis_server()
        return network.start_isolated([sys.executable, "-m", "tests.chaos", *sys.argv[1:]])
    except tools.Unavailable as error:
        sys.exit(
            f"The faults on real processes cannot run: {error}. They need Java, Redis, iproute2, "
            "nftables and the right to make network namespaces on Linux. "
            "--real 0 runs the simulated faults alone."
        )


def parse_options():
    parser = argparse.ArgumentParser(
        prog="python -m tests.chaos",
        description=__doc__,
        epilog="The kinds: " + ", ".join(map(str, plan.SHARES)) + ".",
    )
    parser.add_argument("--simulated", type=int, default=100_000, help="simulated faults, at least")
    parser.add_argument("--real", type=int, default=300, help="faults on real processes")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--kinds", nargs="+", metavar="KIND", help="only these real faults, or those of this victim"
    )
    parser.add_argument("--python", help="runs the services from this interpreter's LaSalle")
    parser.add_argument("--fronts", type=int, default=2, help="0 for a release that has none")
    parser.add_argument(
        "--no-gateway", dest="gateway", action="store_false", help="for a release that has none"
    )
    options = parser.parse_args()
    if min(options.simulated, options.real, options.fronts) < 0:
        parser.error("a count cannot be negative")
    if not options.simulated and not options.real:
        parser.error("there is nothing to run")
    if options.python:
        found = shutil.which(options.python) or parser.error(f"{options.python} is no program")
        options.python = str(Path(found).absolute())
    has = {plan.FRONT: options.fronts, plan.GATEWAY: options.fronts and options.gateway}
    kinds = [kind for kind in plan.SHARES if has.get(kind.victim, True)]
    for name in options.kinds or ():
        if not any(name in (str(kind), kind.victim) for kind in kinds):
            parser.error(f"this run has no kind of fault called {name!r}; see --help")
    if options.kinds:
        kinds = [kind for kind in kinds if {str(kind), kind.victim} & set(options.kinds)]
    options.kinds = kinds
    return options


def main():
    options = parse_options()
    if network.is_isolated():
        sys.exit(0 if real(options) else 1)
    child = start_real() if options.real else None
    held, text = True, ""
    if options.simulated:
        # The real faults mostly wait, and the simulator takes only the time that they leave.
        os.nice(LOWEST_PRIORITY if child else 0)
        held, text = simulated(options.seed, options.simulated)
        if child and child.poll() is None:
            say(text.partition("\n")[0] if held else text)
    held = (not child or child.wait() == 0) and held
    say(f"{text}\n{'Passed' if held else 'FAILED'}.".lstrip())
    sys.exit(0 if held else 1)


if __name__ == "__main__":
    main()
