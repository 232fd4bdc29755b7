"""Certificates, and a Kafka and a Redis that each have one more port: with TLS and a password."""

import ipaddress
import subprocess
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support import tools
from tests.support.runners import LOOPBACK, Process, free_port
from tests.support.servers import BriefKafka, RedisServer

USERNAME = "lasalle"
# Kafka takes the same password from this user, and then authorizes it for nothing.
VISITOR = "visitor"
PASSWORD = "secret-of-the-servers"


@dataclass(frozen=True)
class Certificate:
    path: Path
    key: Path


def self_signed(folder, host=LOOPBACK):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "LaSalle test")])
    now = datetime.now(UTC)
    alias = x509.IPAddress(ipaddress.ip_address(host)) if host == LOOPBACK else x509.DNSName(host)
    signed = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=1))
        .add_extension(x509.SubjectAlternativeName([alias]), critical=False)
        .sign(key, hashes.SHA256())
    )
    folder.mkdir(exist_ok=True)
    files = Certificate(folder / "certificate.pem", folder / "key.pem")
    pem = serialization.Encoding.PEM
    files.path.write_bytes(signed.public_bytes(pem))
    files.key.write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return files


class _Secure:
    def __init__(self, certificate):
        super().__init__()
        self.certificate = certificate
        self.secure_port = free_port()

    def _launch_container(self):
        raise tools.Unavailable("its certificate is a local file")


class SecureKafka(_Secure, BriefKafka):
    @property
    def secure_address(self):
        return f"{LOOPBACK}:{self.secure_port}"

    def _properties(self, listener, controller):
        properties = super()._properties(listener, controller)
        for name in ("listeners", "advertised.listeners"):
            properties[name] += f",SASL_SSL://{self.secure_address}"
        properties["listener.security.protocol.map"] += ",SASL_SSL:SASL_SSL"
        login = "org.apache.kafka.common.security.plain.PlainLoginModule required"
        return properties | {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.key": self.certificate.key.read_text().replace("\n", " "),
            "ssl.keystore.certificate.chain": self.certificate.path.read_text().replace("\n", " "),
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": (
                f'{login} user_{USERNAME}="{PASSWORD}" user_{VISITOR}="{PASSWORD}";'
            ),
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": f"User:ANONYMOUS;User:{USERNAME}",
        }


class SecureRedis(_Secure, RedisServer):
    @property
    def url(self):
        return self.url_with(PASSWORD, self.certificate.path)

    def url_with(self, password, authority):
        return f"rediss://:{password}@{LOOPBACK}:{self.secure_port}/0?ssl_ca_certs={authority}"

    def _launch_process(self, folder):
        program = tools.redis_server()
        probe = subprocess.run([program, "--port", "0", "--tls-port", "0"], capture_output=True)
        if b"Bad directive" in probe.stdout + probe.stderr:
            raise tools.Unavailable(f"{program} was built without TLS")
        options = {
            "bind": LOOPBACK,
            "port": self.port,
            "tls-port": self.secure_port,
            "tls-cert-file": self.certificate.path,
            "tls-key-file": self.certificate.key,
            "tls-auth-clients": "no",
            "requirepass": PASSWORD,
        }
        words = [word for name, value in options.items() for word in (f"--{name}", str(value))]
        return Process([program, *words], folder)
