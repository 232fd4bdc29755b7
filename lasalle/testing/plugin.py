"""The fixtures. Every pytest run loads this file, so it imports the rest only on first use."""

import sys
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, cast

import pytest

from lasalle.testing import quiet_grpc

if TYPE_CHECKING:
    from lasalle.testing.local import AsyncLocalExchange, LocalExchange


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("lasalle")
    group.addoption("--lasalle-kafka", metavar="HOST:PORT", help="run each exchange on this Kafka")
    group.addoption("--lasalle-redis", metavar="URL", help="with --lasalle-kafka: use this Redis")


def pytest_configure(config: pytest.Config) -> None:
    if bool(config.getoption("lasalle_kafka")) != bool(config.getoption("lasalle_redis")):
        raise pytest.UsageError("Give both --lasalle-kafka and --lasalle-redis, or neither.")
    config.addinivalue_line(
        "markers",
        "exchange(at=, settlements=, notices=, seed=, speed=, market=, gateways=): how "
        "LaSalle's exchange starts in this test",
    )


@pytest.fixture
def lasalle_exchange(request: pytest.FixtureRequest) -> Iterator["LocalExchange"]:
    """`exchange` under another name, for a project that has a fixture called that."""
    quiet_grpc()
    from lasalle.stack.sandbox import START_ERRORS
    from lasalle.testing.local import launch
    from lasalle.testing.marker import read_markers

    kafka, redis = map(request.config.getoption, ("lasalle_kafka", "lasalle_redis"))
    try:
        started = launch(read_markers(request.node), kafka, redis, owns_exchange=False)
    except START_ERRORS as error:
        raise pytest.fail.Exception(f"LaSalle cannot start: {error}", pytrace=False) from None
    yield started
    started._stop()


@pytest.fixture
def exchange(lasalle_exchange: "LocalExchange") -> "LocalExchange":
    """The Trade Desk of a fresh LaSalle exchange. The `exchange` marker says how it starts."""
    return lasalle_exchange


@pytest.fixture
def async_exchange(lasalle_exchange: "LocalExchange") -> "AsyncLocalExchange":
    """The same exchange as `exchange`, with methods to await in any event loop."""
    from lasalle.testing.bridge import Bridge

    return cast("AsyncLocalExchange", Bridge(lasalle_exchange._twin))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport() -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    # It is loaded only if a fixture of any scope, or a test, has started an exchange.
    if report.failed and (local := sys.modules.get("lasalle.testing.local")):
        for exchange in local.running:
            report.sections.append(("LaSalle's last events", exchange.last_events()))
    return report
