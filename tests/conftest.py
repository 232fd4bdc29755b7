"""The servers that tests share, the order of the run, and an account of the tests left out.

The main pytest process owns one Kafka and one Redis, since it outlives every pytest-xdist worker.
A worker asks it for a server over a channel, and the first request starts that server.
"""

import signal
import sys
import threading
from collections import Counter
from contextlib import ExitStack
from functools import partial

import pytest

from lasalle_runtime.memory import tune_memory
from tests.support import pure
from tests.support.forked import Forked
from tests.support.needs import LEFT_OUT, need
from tests.support.servers import BriefKafka, any_kafka, any_redis
from tests.support.tools import Unavailable
from tests.support.wire import wired

pytest.register_assert_rewrite("tests.settlement.market")

SERVERS = {"kafka": partial(any_kafka, BriefKafka), "redis": any_redis}


class SharedServers:
    def __init__(self):
        self.running = ExitStack()
        self._answers = {}
        self._lock = threading.Lock()

    def answer(self, name):
        """An outcome and its text: plain values, which can cross a channel."""
        with self._lock:
            if name not in self._answers:
                self._answers[name] = self._start(name)
            return self._answers[name]

    def _start(self, name):
        try:
            return "ready", self.running.enter_context(SERVERS[name]())
        except Unavailable as error:
            return "unavailable", str(error)
        except Exception as error:
            return "broken", f"{type(error).__name__}: {error}"


SHARED = pytest.StashKey[SharedServers]()


def pytest_configure(config):
    # A shell's background job ignores Ctrl-C, and so would each command that a test interrupts.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    config.stash[SHARED] = servers = SharedServers()
    config.add_cleanup(servers.running.close)


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    servers = node.config.stash[SHARED]
    node.workerinput["servers"] = channel = node.gateway.newchannel()
    channel.setcallback(lambda name: channel.send((name, servers.answer(name))))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if pure.is_listed(item.path):
            item.add_marker("pure")
    # Tests that ask for more time go first, so that no long one is left to run alone at the end.
    items.sort(key=lambda item: item.get_closest_marker("timeout") is None)


def pytest_collection_finish():
    # Hundreds of exchanges run in this process, so it collects garbage as seldom as a service.
    tune_memory()


@pytest.fixture(autouse=True)
def _stays_pure(request, monkeypatch):
    if request.node.get_closest_marker("pure"):
        pure.forbid_processes_and_ports(monkeypatch)


def shared_server(config, name):
    if hasattr(config, "workerinput"):
        channel = config.workerinput["servers"]
        channel.send(name)
        # A test that timed out while waiting may have left its answer behind.
        outcome, text = next(answer for subject, answer in channel if subject == name)
    else:
        outcome, text = config.stash[SHARED].answer(name)
    if outcome == "unavailable":
        raise Unavailable(text)
    if outcome == "broken":
        pytest.fail(text, pytrace=False)
    return text


@pytest.fixture(scope="session")
def kafka(pytestconfig):
    """The address of a shared broker. A test that kills one takes `own_server`."""
    return need(lambda: shared_server(pytestconfig, "kafka"))


@pytest.fixture(scope="session")
def redis_url(pytestconfig):
    """The URL of a shared Redis. A test that wipes one takes `own_server`."""
    return need(lambda: shared_server(pytestconfig, "redis"))


@pytest.fixture
def own_server():
    """Starts a server of a given class for one test, which may kill or wipe it."""
    with ExitStack() as stack:
        yield lambda kind, *arguments: need(lambda: stack.enter_context(kind(*arguments)))


@pytest.fixture(params=["embedded", "deployed"])
def servers(request):
    """Runs a test on each back end: with no options, and with those of Kafka and Redis."""
    if request.param == "embedded":
        return {}
    return {
        "kafka": request.getfixturevalue("kafka"),
        "redis": request.getfixturevalue("redis_url"),
    }


@pytest.fixture
def forked(monkeypatch, tmp_path):
    """Has this test's exchanges on Kafka fork their services. Gives their standard error's file."""
    errors = tmp_path / "services.log"
    errors.touch()
    monkeypatch.setattr("lasalle.stack.stack.Child", partial(Forked, errors))
    yield errors
    print(errors.read_text(), end="", file=sys.stderr)


@pytest.fixture
async def wire():
    """A populated embedded exchange, to be called with no client library."""
    async with wired() as wire:
        yield wire


def pytest_terminal_summary(terminalreporter):
    skips = (report.longrepr[2] for report in terminalreporter.stats.get("skipped", []))
    reasons = Counter(skip.partition(LEFT_OUT)[2] for skip in skips if LEFT_OUT in skip)
    if reasons:
        terminalreporter.section("tests left out on this machine", yellow=True)
    for reason, count in reasons.most_common():
        terminalreporter.line(f"{count} not run, because {reason}")
