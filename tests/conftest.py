"""One Kafka and one Redis for the whole run, and an account of the tests that were left out.

The main pytest process owns the servers, since it outlives every pytest-xdist worker. A worker
asks it for a server over a channel, and the first request starts that server.
"""

import threading
from collections import Counter
from contextlib import ExitStack

import pytest

from tests.support.needs import LEFT_OUT, need
from tests.support.servers import any_kafka, any_redis
from tests.support.tools import Unavailable

SERVERS = {"kafka": any_kafka, "redis": any_redis}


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
    config.stash[SHARED] = servers = SharedServers()
    config.add_cleanup(servers.running.close)


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    servers = node.config.stash[SHARED]
    node.workerinput["servers"] = channel = node.gateway.newchannel()
    channel.setcallback(lambda name: channel.send((name, servers.answer(name))))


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
    """The address of a shared broker. A test that kills one starts its own KafkaServer."""
    return need(lambda: shared_server(pytestconfig, "kafka"))


@pytest.fixture(scope="session")
def redis_url(pytestconfig):
    """The URL of a shared Redis. A test that wipes one starts its own RedisServer."""
    return need(lambda: shared_server(pytestconfig, "redis"))


def pytest_terminal_summary(terminalreporter):
    skips = (report.longrepr[2] for report in terminalreporter.stats.get("skipped", []))
    reasons = Counter(skip.partition(LEFT_OUT)[2] for skip in skips if LEFT_OUT in skip)
    if reasons:
        terminalreporter.section("tests left out on this machine", yellow=True)
    for reason, count in reasons.most_common():
        terminalreporter.line(f"{count} not run, because {reason}")
