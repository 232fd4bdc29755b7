"""A container's health check: `python -m lasalle.health [SERVICE]` exits with 0 or 1.

It runs every few seconds, so it reads its few variables itself and loads no settings.
"""

import argparse
import os
import re
import sys
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from lasalle_runtime.addresses import join_address, reachable
from lasalle_runtime.channels import certified_name
from lasalle_runtime.names import DEFAULT_PORTS, SESSION

TIMEOUT_SECONDS = 3


def _main() -> None:
    parser = argparse.ArgumentParser("python -m lasalle.health", description="Is a service ready?")
    parser.add_argument(
        "service",
        nargs="?",
        choices=DEFAULT_PORTS,
        default=SESSION,
        help="unless LASALLE_PORT is set",
    )
    parser.add_argument("--liveness", action="store_true", help="ask only whether it is alive")
    parser.add_argument("--written", action="store_true", help="list the journals that it writes")
    options = parser.parse_args()
    host = reachable(os.environ.get("LASALLE_HOST", ""))
    if options.written:
        return _print_written(host)
    port = os.environ.get("LASALLE_PORT") or str(DEFAULT_PORTS[options.service])
    if not port.isdecimal() or int(port) > 65535:
        sys.exit("Bad setting: LASALLE_PORT: give a number up to 65535.")
    request = health_pb2.HealthCheckRequest(service="liveness" if options.liveness else "")
    try:
        with _channel(host, int(port)) as channel:
            check = health_pb2_grpc.HealthStub(channel).Check  # type: ignore[attr-defined]
            reply = check(request, timeout=TIMEOUT_SECONDS)
    except grpc.RpcError as error:
        sys.exit(f"Cannot ask {host} on port {port}: {error.details()}")
    except OSError as error:
        sys.exit(f"Cannot ask {host} on port {port}: {error}")
    if reply.status != health_pb2.HealthCheckResponse.SERVING:
        sys.exit("The service is recovering or stopping.")


def _print_written(host: str) -> None:
    """Prints the journals that the process writes, by its metrics. A standby has none."""
    port = os.environ.get("LASALLE_METRICS_PORT", "")
    if not port.isdecimal() or int(port) > 65535:
        sys.exit("Bad setting: LASALLE_METRICS_PORT: --written needs a number up to 65535.")
    try:
        with closing(HTTPConnection(host, int(port), TIMEOUT_SECONDS)) as connection:
            connection.request("GET", "/metrics")
            page = connection.getresponse().read().decode()
    except (OSError, HTTPException) as error:
        sys.exit(f"Cannot ask {host} on port {port}: {error}")
    for journal in re.findall(r'^lasalle_serving\{journal="(.+)"\} 1', page, re.MULTILINE):
        print(journal)


def _channel(host: str, port: int) -> grpc.Channel:
    address = join_address(host, port)
    options: list[tuple[str, int | str]] = [("grpc.enable_http_proxy", 0)]
    if not (certificate := os.environ.get("LASALLE_TLS_CERTIFICATE")):
        return grpc.insecure_channel(address, options)
    credentials = grpc.ssl_channel_credentials(Path(certificate).read_bytes())
    options.append(("grpc.ssl_target_name_override", certified_name(host, port, certificate)))
    return grpc.secure_channel(address, credentials, options)


if __name__ == "__main__":
    _main()
