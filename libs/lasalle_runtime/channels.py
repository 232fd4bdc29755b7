"""gRPC channels to LaSalle's services, for its client and for the services that call others."""

import socket
import ssl

import grpc
from grpc import aio

HANDSHAKE_SECONDS = 3
OPTIONS = (
    # gRPC's own backoff grows to two minutes, which would outlast any failover.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    # Despite its name, this is how long an attempt to connect to a frozen server lasts.
    ("grpc.min_reconnect_backoff_ms", 5_000),
    # A name may stand for another host after a restart, and gRPC would not look for 30 seconds.
    ("grpc.dns_min_time_between_resolutions_ms", 500),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_http_proxy", 0),
    # Pings find a server that has vanished without closing its connections.
    ("grpc.keepalive_time_ms", 5_000),
    ("grpc.keepalive_timeout_ms", 5_000),
    ("grpc.http2.ping_timeout_ms", 5_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.max_receive_message_length", 64 * 2**20),
)


def open_channel(address: str, root_certificates: bytes | None, name: str = "") -> aio.Channel:
    """Returns a channel, with TLS if there are certificates. `name` is the one certified."""
    if root_certificates is None:
        return aio.insecure_channel(address, OPTIONS)
    options: list[tuple[str, int | str]] = [*OPTIONS]
    if name:
        options.append(("grpc.ssl_target_name_override", name))
    credentials = grpc.ssl_channel_credentials(root_certificates or None)
    return aio.secure_channel(address, credentials, options)


def certified_name(host: str, port: int, certificate: str) -> str:
    """A name in the service's certificate, which seldom lists the local address."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(certificate)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.check_hostname = False
    context.set_alpn_protocols(["h2"])
    with context.wrap_socket(
        socket.create_connection((host, port), HANDSHAKE_SECONDS)
    ) as connection:
        names = (connection.getpeercert() or {}).get("subjectAltName", ())
    return str(names[0][1]).replace("*", "any") if names else host
