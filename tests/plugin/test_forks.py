"""A user's test that forks, in a process of its own."""

from tests.support.manual import run

SUITE = """
import asyncio, multiprocessing, os, tempfile

import pytest

import lasalle


def in_a_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join(30)
    child.kill()
    assert child.exitcode == 0


def test_a_child_of_a_process_that_only_imported_it_has_an_exchange_of_its_own(request):
    assert lasalle.connect
    in_a_child(lambda: request.getfixturevalue("exchange").firm("A").buy("VX/U6", 1, 17))


async def connected(firm):
    return await lasalle.connect_async(firm.address, firm.token)


def test_each_use_in_a_child_fails_at_once(exchange, async_exchange):
    firm = exchange.firm("ACME", quote_port=True)
    firm.quote([lasalle.Quote("VX/U6", "buy", 1, 17)])
    feed = firm.reports()

    async def inherited():
        for call in (port.orders, lambda: port.buy("VX/U6", 1, 17), async_exchange.firms):
            with pytest.raises(lasalle.ExchangeError, match="spawn"):
                await call()
        await port.close()

    def work():
        for call in (
            lambda: lasalle.connect(firm.address, firm.token),
            lambda: asyncio.run(connected(firm)),
            lambda: firm.buy("VX/U6", 1, 17),
            feed.next,
        ):
            with pytest.raises(lasalle.ExchangeError, match="spawn"):
                call()
        asyncio.run(inherited())
        feed.close()
        firm.close()

    with asyncio.Runner() as runner:
        port = runner.run(connected(firm))
        # With gRPC's fork handlers on, about one child in ten would crash or hang.
        for _ in range(30):
            in_a_child(work)
        assert "GRPC_ENABLE_FORK_SUPPORT" not in os.environ
        assert len(runner.run(port.orders())) == 1
        runner.run(port.close())


def test_a_child_that_leaves_through_pytest_and_python_harms_nothing(request, tmp_path):
    tempfile.tempdir = str(tmp_path)
    exchange = request.getfixturevalue("exchange")
    firm = exchange.firm("ACME", quote_port=True)
    firm.quote([lasalle.Quote("VX/U6", "buy", 1, 17)])
    files = sorted(tmp_path.rglob("*"))
    if not (child := os.fork()):
        pytest.exit("The child is done.", returncode=7)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
    assert sorted(tmp_path.rglob("*")) == files != []
    assert len(firm.orders()) == 1
    exchange.crash("redis")
    exchange.crash("matching")
    assert firm.buy("VX/U6", 1, 17).status == "open"
"""


def test_a_forked_child_works_or_is_told_to_use_spawn(tmp_path):
    (tmp_path / "test_it.py").write_text(SUITE)
    assert "3 passed" in run(["pytest", "-s"], tmp_path)
