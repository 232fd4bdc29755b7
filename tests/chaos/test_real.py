"""A short run on real processes and one broker. CI and `make chaos` run three, with partitions."""

import os
import signal

import pytest

from lasalle.stack.serving import serve
from lasalle_runtime import event_loop
from tests.chaos import plan
from tests.chaos.deployment import Deployment
from tests.chaos.plan import Kind
from tests.chaos.processes import Chaos
from tests.support.forked import CONTEXT

KINDS = [
    *(Kind(victim, plan.KILLED) for victim in ("session", "risk", "settlement", plan.ACTIVE)),
    Kind(plan.ACTIVE, plan.FROZEN),
    Kind(plan.ALL_BROKERS, plan.KILLED),
    Kind(plan.REDIS, plan.WIPED),
    Kind(plan.SNAPSHOTS, plan.CORRUPTED),
]


class ForkedService:
    """`lasalle serve`, with the controls of a Process, but without the time that imports take."""

    def __init__(self, service, machine, folder, variables):
        self._log = folder / "server.log"
        self._arguments = (service, variables, self._log)
        self.start()

    def start(self):
        self._process = CONTEXT.Process(target=_serve, args=self._arguments)
        self._process.start()

    def is_running(self):
        return self._process.is_alive()

    def log(self):
        return self._log.read_text()

    def kill(self):
        self._process.kill()
        self._process.join()

    def freeze(self):
        os.kill(self._process.pid, signal.SIGSTOP)

    def thaw(self):
        os.kill(self._process.pid, signal.SIGCONT)


def _serve(service, variables, log):
    os.environ.clear()
    os.environ.update(variables)
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT), 2)
    event_loop.run(serve(service))


@pytest.mark.slow
@pytest.mark.timeout(600)
async def test_nothing_confirmed_is_lost_doubled_or_stuck(own_server, tmp_path):
    deployment = own_server(lambda: Deployment(tmp_path, ForkedService, brokers=1, fronts=0))
    result = await Chaos(1, deployment, print).run(len(KINDS), KINDS)
    assert result.violations == [], f"The logs are in {tmp_path}."
    assert set(result.faults) == set(map(str, KINDS))
