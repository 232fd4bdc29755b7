"""A process's connections to the brokers, which all its readers and writers share."""

import asyncio
import ssl
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from aiokafka import errors
from aiokafka.conn import create_conn
from aiokafka.helpers import create_ssl_context

from lasalle_runtime.addresses import join_address
from lasalle_runtime.errors import LogError, StartupError
from lasalle_runtime.event_loop import patience
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.kafka.errors import Suspected

Address = tuple[str, int]

# After this much silence, a request is given up along with its connection.
REQUEST_SECONDS = 10
# aiokafka's own time-out would count this process's busy time, so it is put out of reach.
LIBRARY_TIMEOUT_MS = 24 * 3600 * 1000
IDLE_PER_BROKER = 16
CLOSE_SECONDS = 0.5


class Connections:
    """Lends each request a connection of its own, so that none waits behind another."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._options = _options(settings)
        self._idle: dict[Address, list[Any]] = defaultdict(list)
        self._closing: set[asyncio.Future[None]] = set()
        self._closed = False

    async def send(
        self,
        address: Address,
        request: Any,
        *,
        wanted: Callable[[], bool] = lambda: True,
        wait_seconds: float = 0,
    ) -> Any:
        """Returns a broker's answer to a request, or raises LogError.

        The broker may hold the request for `wait_seconds`. It is given up once it is not `wanted`.
        """
        connection = None
        try:
            async with patience(REQUEST_SECONDS + wait_seconds, lambda _: not wanted()):
                connection = self._take_idle(address) or await create_conn(
                    *address, **self._options
                )
                answer = await connection.send(request)
        except BaseException as error:
            if connection:
                self._discard(connection)
            # aiokafka reports a dead connection under many names, bare assertions among them.
            if isinstance(error, Exception):
                raise self._explained(error, join_address(*address)) from error
            raise
        if self._closed or len(self._idle[address]) >= IDLE_PER_BROKER:
            self._discard(connection)
        else:
            self._idle[address].append(connection)
        return answer

    def forget(self, address: Address) -> None:
        """Closes the idle connections to a broker that has failed."""
        for connection in self._idle.pop(address, []):
            self._discard(connection)

    async def close(self) -> None:
        self._closed = True
        for address in list(self._idle):
            self.forget(address)
        if self._closing:
            await asyncio.wait(self._closing, timeout=CLOSE_SECONDS)

    def _take_idle(self, address: Address) -> Any:
        """Returns an idle connection that is still open, or None."""
        while idle := self._idle[address]:
            if (connection := idle.pop()).connected():
                return connection
            self._discard(connection)
        return None

    def _discard(self, connection: Any) -> None:
        closing = connection.close()
        self._closing.add(closing)
        closing.add_done_callback(self._closing.discard)

    def _explained(self, error: Exception, broker: str) -> LogError:
        """Returns the LogError that says what became of a request."""
        if isinstance(error, errors.SaslAuthenticationFailed):
            fault = "refuses the login; check LASALLE_KAFKA_USERNAME and LASALLE_KAFKA_PASSWORD"
        elif isinstance(error, errors.UnsupportedSaslMechanismError | errors.IllegalSaslStateError):
            fault = "takes no such login; check LASALLE_KAFKA_MECHANISM and LASALLE_KAFKA_PROTOCOL"
        elif isinstance(error, ssl.SSLCertVerificationError):
            fault = f"has a bad certificate ({error.verify_message}); check LASALLE_KAFKA_CA"
        elif isinstance(error, TimeoutError):
            return LogError(f"the broker at {broker} does not answer")
        elif isinstance(error, OSError):
            return LogError(f"the broker at {broker} takes no connection")
        else:
            return LogError(f"the broker at {broker} dropped the connection")
        return Suspected(f"Cannot use Kafka at {self._settings.kafka}: {broker} {fault}.")


def _options(settings: Settings) -> dict[str, Any]:
    """Returns the keyword arguments of a connection, with TLS and SASL."""
    options: dict[str, Any] = {
        "client_id": "lasalle",
        "request_timeout_ms": LIBRARY_TIMEOUT_MS,
        "security_protocol": settings.kafka_protocol,
    }
    if "SSL" in settings.kafka_protocol:
        try:
            options["ssl_context"] = create_ssl_context(cafile=settings.kafka_ca)
        except OSError as error:
            raise StartupError(f"Cannot read LASALLE_KAFKA_CA: {error}.") from None
    if "SASL" in settings.kafka_protocol and settings.kafka_password:
        options["sasl_mechanism"] = settings.kafka_mechanism
        options["sasl_plain_username"] = settings.kafka_username
        options["sasl_plain_password"] = settings.kafka_password.get_secret_value()
    return options
