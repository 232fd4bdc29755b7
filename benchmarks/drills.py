"""Plays all drills several times, and says how long that took and whether the verdicts agree.

python -m benchmarks.drills --rounds 20 --side-by-side 2 --load 2 [--gateways] [-- COMMAND...]
"""

import argparse
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

EXAMPLES = Path(__file__).parents[1] / "examples"
EXAMPLE = EXAMPLES / "market_maker" / "market_maker.py"
BOE_EXAMPLE = EXAMPLES / "boe_system" / "system.py"
# No round takes so long, even if each drill waits in vain for a first order.
ROUND_SECONDS = 600
MAX_LOAD = 16


class Round(NamedTuple):
    seconds: float
    # Whether each drill held, by name.
    verdicts: dict[str, bool]


def play_round(arguments: list[str], number: int) -> Round:
    with tempfile.TemporaryDirectory() as folder:
        junit, began = Path(folder, "drills.xml"), time.monotonic()
        drill = [sys.executable, "-m", "lasalle", "drill", "--junit", str(junit), *arguments]
        done = subprocess.run(drill, capture_output=True, text=True, timeout=ROUND_SECONDS)
        seconds = time.monotonic() - began
        if done.returncode not in (0, 1) or not junit.exists():
            sys.exit(f"Round {number} ended with status {done.returncode}.\n{done.stderr}")
        cases = list(ElementTree.parse(junit).iter("testcase"))
    verdicts = {
        case.attrib["name"]: all(part.tag == "system-out" for part in case) for case in cases
    }
    print(f"Round {number}: {sum(verdicts.values())} of {len(cases)} hold, {seconds:.1f} s")
    print(done.stdout if done.returncode else "", end="", flush=True)
    return Round(seconds, verdicts)


def spin(parent: int, seconds: float) -> None:
    """Keeps a core busy until the time is up or its parent has gone."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and os.getppid() == parent:
        sum(range(100_000))


@contextmanager
def load(count: int, seconds: float) -> Iterator[None]:
    spawn = multiprocessing.get_context("spawn")
    spinners = [spawn.Process(target=spin, args=(os.getpid(), seconds)) for _ in range(count)]
    for spinner in spinners:
        spinner.start()
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.terminate()
            spinner.join()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.drills", description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="how often to play all drills")
    parser.add_argument("--side-by-side", type=int, default=1, help="rounds that run at once")
    parser.add_argument("--load", type=int, default=0, help="busy processes to run meanwhile")
    parser.add_argument("--gateways", action="store_true", help="try a system on BOE and PITCH")
    parser.add_argument("command", nargs="*", help="the system; by default the example")
    options = parser.parse_args()
    if min(options.rounds, options.side_by_side) < 1 or not 0 <= options.load <= MAX_LOAD:
        parser.error(f"rounds and side-by-side start at 1, and the load is 0 to {MAX_LOAD}")
    flags, example = (["--gateways"], BOE_EXAMPLE) if options.gateways else ([], EXAMPLE)
    play = partial(play_round, [*flags, "--", *(options.command or [sys.executable, str(example)])])
    with (
        load(options.load, options.rounds * ROUND_SECONDS),
        ThreadPoolExecutor(options.side_by_side) as pool,
    ):
        rounds = list(pool.map(play, range(1, options.rounds + 1)))
    times = [one.seconds for one in rounds]
    print(f"Median {statistics.median(times):.1f} s, from {min(times):.1f} to {max(times):.1f}.")
    held = Counter(name for one in rounds for name, verdict in one.verdicts.items() if verdict)
    unsteady = [f"{name} held in {count}" for name, count in held.items() if count < len(rounds)]
    if unsteady:
        sys.exit(f"The verdicts of {len(rounds)} rounds DIFFER: {', '.join(unsteady)}.")
    total = len(rounds[0].verdicts)
    print(f"The verdicts of {len(rounds)} rounds agree: {len(held)} of {total} drills hold.")


if __name__ == "__main__":
    main()
