"""`python -m lasalle.health`, against real gRPC servers."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from grpc_health.v1 import health, health_pb2_grpc

from lasalle_runtime.serving.server import LIVENESS, NOT_SERVING, SERVING
from tests.support.runners import LOOPBACK, free_port

PEM = serialization.Encoding.PEM


def check(port, *arguments, **variables):
    variables = os.environ | {"LASALLE_HOST": "0.0.0.0", "LASALLE_PORT": str(port)} | variables
    command = [sys.executable, "-m", "lasalle.health", *arguments]
    return subprocess.run(command, env=variables, capture_output=True, text=True)


def key_and_certificate(name, *, self_signed):
    key = ec.generate_private_key(ec.SECP256R1())
    signer = key if self_signed else ec.generate_private_key(ec.SECP256R1())
    now = datetime.now(UTC)
    certificate = x509.CertificateBuilder(
        issuer_name=x509.Name.from_rfc4514_string("CN=lasalle" if self_signed else "CN=authority"),
        subject_name=x509.Name.from_rfc4514_string("CN=lasalle"),
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(days=1),
        not_valid_after=now + timedelta(days=1),
    ).add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
    private = key.private_bytes(
        PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return private, certificate.sign(signer, hashes.SHA256()).public_bytes(PEM)


@pytest.fixture
def server():
    server = grpc.server(ThreadPoolExecutor(1))
    yield server
    server.stop(None)


def start(server):
    servicer = health.HealthServicer()
    servicer.set(LIVENESS, SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(servicer, server)
    server.start()
    return servicer


def test_a_recovering_service_is_alive_but_not_ready(server):
    port = server.add_insecure_port(f"{LOOPBACK}:0")
    servicer = start(server)
    assert check(port).returncode == 0
    servicer.set("", NOT_SERVING)
    assert (check(port).returncode, check(port, "--liveness").returncode) == (1, 0)


@pytest.mark.parametrize(
    ("name", "self_signed"), [("exchange.example", True), ("*.exchange.example", False)]
)
def test_tls_needs_neither_the_authority_nor_a_local_name(server, tmp_path, name, self_signed):
    pair = key_and_certificate(name, self_signed=self_signed)
    port = server.add_secure_port(f"{LOOPBACK}:0", grpc.ssl_server_credentials([pair]))
    start(server)
    (tmp_path / "tls.crt").write_bytes(pair[1])
    done = check(port, LASALLE_TLS_CERTIFICATE=str(tmp_path / "tls.crt"))
    assert (done.returncode, done.stderr) == (0, "")
    assert check(port).returncode == 1


@pytest.mark.parametrize(
    ("variables", "cause"), [({}, "Cannot ask 127.0.0.1"), ({"LASALLE_PORT": "x"}, "Bad setting")]
)
def test_a_failure_is_one_line(variables, cause):
    done = check(free_port(), **variables)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, line[: len(cause)]) == (1, cause)
