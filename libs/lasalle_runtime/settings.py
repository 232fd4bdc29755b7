"""A service's settings, read from LASALLE_* variables."""

import re
from ipaddress import IPv4Address
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from lasalle_runtime.addresses import is_loopback
from lasalle_runtime.errors import StartupError
from lasalle_runtime.names import SANDBOX_DESK_TOKEN, SHARDS, WIRE_PORTS

MIN_TOKEN_LENGTH = 16
MAX_SPEED = 100_000
MAX_FEED_HOSTS = 16
# The feeds' groups are among the 40 addresses that follow.
HIGHEST_GROUP_BASE = 215
_HOST = re.compile(r"([\w-]{1,63}\.){0,16}[\w-]{1,63}\.?", re.ASCII)


def is_sendable(token: str) -> bool:
    """Whether a token arrives unchanged in gRPC's metadata."""
    return token.isascii() and token.isprintable() and token == token.strip()


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="LASALLE_", env_ignore_empty=True, frozen=True)

    namespace: str = Field("lasalle", pattern=r"^[A-Za-z0-9][A-Za-z0-9-]{0,63}$")
    host: str = "127.0.0.1"
    port: int | None = Field(None, ge=0, le=65535)
    advertise: str | None = None
    desk_token: SecretStr | None = None
    allow_faults: bool | None = None
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    # Only `lasalle up --kafka` sets it, for its children.
    stack_id: str = ""

    session: str | None = None
    tls_ca: Path | None = None
    console_port: int | None = Field(None, ge=0, le=65535)
    gateway_address: str | None = None

    # `lasalle serve gateway` sets it for itself.
    gateways: bool = False
    gateway_host: str = ""
    gateway_ports: Annotated[tuple[int, ...], NoDecode] = ()
    feed_groups: IPv4Address = IPv4Address("239.255.70.0")
    feed_interface: IPv4Address = IPv4Address("127.0.0.1")
    feed_ttl: int = Field(0, ge=0, le=255)
    feed_to: Annotated[tuple[str, ...], NoDecode] = ()

    kafka: str | None = None
    kafka_replicas: int | None = Field(None, ge=1)
    kafka_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    kafka_ca: Path | None = None
    kafka_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    redis: SecretStr | None = None
    snapshot_seconds: float = Field(30, ge=0)

    at: str | None = None
    speed: float | None = Field(None, ge=0, le=MAX_SPEED)
    seed: int = 0
    notices: Path | None = None

    shards: Annotated[tuple[int, ...], NoDecode] = tuple(range(SHARDS))
    shard_groups: int = Field(1, ge=1, le=SHARDS)
    ordinal: int = Field(0, ge=0)
    election: bool = False

    metrics_port: int | None = Field(None, ge=1, le=65535)
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    @property
    def sandbox(self) -> bool:
        """Whether no secret is set, so that the Trade Desk's token is the well-known one."""
        return self.desk_token is None

    @property
    def allows_faults(self) -> bool:
        """Whether the Trade Desk may cause faults and reset. By default only a sandbox's may."""
        return self.sandbox if self.allow_faults is None else self.allow_faults

    @property
    def own_shards(self) -> tuple[int, ...]:
        """The shards that this process serves.

        The shards are dealt out to the groups, and the processes to the groups by ordinal.
        """
        return self.shards[self.ordinal % self.shard_groups :: self.shard_groups]

    @property
    def trade_desk_token(self) -> str:
        return self.desk_token.get_secret_value() if self.desk_token else SANDBOX_DESK_TOKEN

    @field_validator("shards", "gateway_ports", "feed_to", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        """Reads text such as "0,1" as a list."""
        return value.split(",") if isinstance(value, str) else value

    @field_validator("shards")
    @classmethod
    def _known_shards(cls, shards: tuple[int, ...]) -> tuple[int, ...]:
        """Returns the shard numbers in order, or raises if one does not exist."""
        if not shards or not set(shards) <= set(range(SHARDS)):
            raise ValueError(f"give shard numbers from 0 to {SHARDS - 1}, such as 0,1")
        return tuple(sorted(set(shards)))

    @field_validator("gateway_ports")
    @classmethod
    def _every_port(cls, ports: tuple[int, ...]) -> tuple[int, ...]:
        if ports and (len(ports) != WIRE_PORTS or not all(0 <= port <= 65535 for port in ports)):
            raise ValueError(f"give {WIRE_PORTS} port numbers, with commas between them")
        return ports

    @field_validator("feed_groups")
    @classmethod
    def _room_for_groups(cls, first: IPv4Address) -> IPv4Address:
        if not first.is_multicast or first.packed[-1] > HIGHEST_GROUP_BASE:
            raise ValueError(
                f"give a multicast address that ends in {HIGHEST_GROUP_BASE} or less, such as "
                "239.255.70.0"
            )
        return first

    @field_validator("feed_to")
    @classmethod
    def _only_hosts(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        hosts = tuple(host.strip() for host in hosts)
        if len(hosts) > MAX_FEED_HOSTS or not all(map(_HOST.fullmatch, hosts)):
            raise ValueError(
                f"give up to {MAX_FEED_HOSTS} host names or IPv4 addresses, with no ports"
            )
        return hosts

    @model_validator(mode="after")
    def _safe_to_listen(self) -> Self:
        """Raises if the settings conflict, or would expose an exchange with no secret."""
        if self.sandbox and not is_loopback(self.host):
            raise ValueError(f"set LASALLE_DESK_TOKEN to listen beyond loopback ({self.host})")
        if not self.sandbox and len(self.trade_desk_token) < MIN_TOKEN_LENGTH:
            raise ValueError(f"LASALLE_DESK_TOKEN needs at least {MIN_TOKEN_LENGTH} characters")
        if not is_sendable(self.trade_desk_token):
            raise ValueError("LASALLE_DESK_TOKEN must be printable ASCII, with no space at an end")
        if self.shard_groups > len(self.shards):
            raise ValueError("LASALLE_SHARD_GROUPS is more than the number of LASALLE_SHARDS")
        if (self.tls_certificate is None) != (self.tls_key is None):
            raise ValueError("set both LASALLE_TLS_CERTIFICATE and LASALLE_TLS_KEY, or neither")
        if "SASL" in self.kafka_protocol and not (self.kafka_username and self.kafka_password):
            raise ValueError("SASL needs LASALLE_KAFKA_USERNAME and LASALLE_KAFKA_PASSWORD")
        return self


def load_settings(**given: Any) -> Settings:
    """Returns the settings from the environment, overridden by those given.

    Raises StartupError, with one sentence, if a setting is wrong.
    """
    try:
        return Settings(**given)
    except ValidationError as error:
        # Pydantic's own text would repeat the values, and some are secrets.
        fault = error.errors()[0]
        where = f"LASALLE_{str(fault['loc'][0]).upper()}: " if fault["loc"] else ""
        cause = fault["msg"].removeprefix("Value error, ")
        raise StartupError(f"Bad setting: {where}{cause}.") from None


def trusted_certificates(settings: Settings) -> bytes | None:
    """Returns the certificates by which one service knows another, or None without TLS."""
    path = settings.tls_ca or settings.tls_certificate
    try:
        return path.read_bytes() if path else None
    except OSError as error:
        raise StartupError(f"Cannot read {error.filename}: {error.strerror}.") from None
