from contextlib import aclosing

import pytest
from redis.asyncio import Redis

import lasalle
from lasalle.stack import StackOptions, running
from lasalle_runtime.errors import SnapshotError, StartupError
from lasalle_runtime.settings import load_settings
from lasalle_runtime.storage.deployed import open_deployed
from lasalle_runtime.storage.redis import RedisSnapshots
from tests.support.command import only_complaint, up
from tests.support.secure import PASSWORD, USERNAME, VISITOR, SecureKafka, SecureRedis, self_signed
from tests.support.wire import ACME, START, order, until, wired_on_kafka


@pytest.fixture
def certificate(tmp_path):
    return self_signed(tmp_path / "own")


@pytest.fixture
def stranger(tmp_path):
    return self_signed(tmp_path / "stranger")


def serve_with(monkeypatch, certificate):
    monkeypatch.setenv("LASALLE_TLS_CERTIFICATE", str(certificate.path))
    monkeypatch.setenv("LASALLE_TLS_KEY", str(certificate.key))


async def test_only_a_client_that_trusts_the_certificate_connects(
    own_server, monkeypatch, certificate, stranger
):
    serve_with(monkeypatch, certificate)
    async with running(StackOptions(at=START)) as stack:

        def connect(trusted):
            return lasalle.connect_async(stack.address, stack.desk_token, root_certificates=trusted)

        async with connect(certificate.path.read_bytes()) as exchange:
            firm = await exchange.firm("ACME")
            await firm.buy("VX/X6", 2, "18.00")
            await (await exchange.firm("RIVAL")).sell("VX/X6", 2, "18.00")
            assert [position.quantity for position in await firm.positions()] == [2]
        for trusted in (None, stranger.path.read_bytes()):
            with pytest.raises(lasalle.Unavailable):
                await connect(trusted)


async def test_a_certificate_for_another_host_gets_one_clear_message(monkeypatch, tmp_path):
    serve_with(monkeypatch, self_signed(tmp_path, "exchange.invalid"))
    with pytest.raises(StartupError, match="the certificate must name that host"):
        async with running(StackOptions(at=START)):
            pass


def test_the_pytest_fixture_trusts_its_own_exchanges_certificate(monkeypatch, certificate, request):
    serve_with(monkeypatch, certificate)
    firm = request.getfixturevalue("lasalle_exchange").firm("ACME")
    assert firm.buy("VX/U6", 1, "18.00").status == "open"


def test_lasalle_up_serves_tls_to_the_command_line(certificate):
    tls = {"LASALLE_TLS_CERTIFICATE": str(certificate.path)}
    with up("--at", "2026-10-28 10:00", **tls, LASALLE_TLS_KEY=str(certificate.key)) as exchange:
        exchange.ok("order buy VX/X6 5 18.00", LASALLE_TLS_CA=str(certificate.path))
        assert "No exchange answers" in only_complaint(exchange.run("book VX/X6"), 1)
        exchange.stop()


async def test_an_exchange_runs_on_a_kafka_and_a_redis_that_want_tls_and_passwords(
    own_server, monkeypatch, certificate, stranger
):
    redis = own_server(SecureRedis, certificate)
    kafka = own_server(SecureKafka, certificate)
    secrets = {"protocol": "SASL_SSL", "username": USERNAME, "password": PASSWORD}
    for name, value in {**secrets, "ca": str(certificate.path)}.items():
        monkeypatch.setenv(f"LASALLE_KAFKA_{name.upper()}", value)

    async with (
        wired_on_kafka(kafka.secure_address, redis.url) as wire,
        aclosing(Redis.from_url(redis.url, protocol=2)) as store,
    ):
        placed = await wire.ok("PlaceOrder", ACME, **order())
        await wire.stack.crash("matching")
        assert [one.order_id for one in await wire.open_orders(ACME)] == [placed.order_id]
        await until(lambda: store.hexists(f"{wire.stack.settings.namespace}:depth", "VX/X6"))

    for wrong, cause in (
        ({"kafka_password": "secret-of-nobody"}, "Cannot use Kafka.*LASALLE_KAFKA_PASSWORD"),
        ({"kafka_ca": stranger.path}, "Cannot use Kafka.*LASALLE_KAFKA_CA"),
        ({"kafka_mechanism": "SCRAM-SHA-256"}, "Cannot use Kafka.*LASALLE_KAFKA_MECHANISM"),
        ({"kafka_username": VISITOR}, "does not authorize this user for lasalle.session"),
    ):
        settings = load_settings(kafka=kafka.secure_address, redis=redis.url, **wrong)
        with pytest.raises(StartupError, match=cause) as refusal:
            await open_deployed(settings)
        assert "secret-of" not in str(refusal.value)
    for wrong, cause in {
        ("secret-of-nobody", certificate.path): "password",
        (PASSWORD, stranger.path): "certificate verify failed",
    }.items():
        snapshots = RedisSnapshots(redis.url_with(*wrong), "lasalle")
        with pytest.raises(SnapshotError, match=cause) as failure:
            await snapshots.load("risk")
        await snapshots.close()
        assert "secret-of" not in str(failure.value)
