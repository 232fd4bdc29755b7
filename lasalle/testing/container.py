"""An exchange in one container, for testcontainers. It loads no service and no engine."""

import io
import secrets
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Any, Self

import lasalle
from lasalle.client.blocking import Exchange, connect
from lasalle.client.errors import Unavailable
from lasalle.client.records import Price
from lasalle.client.testing import reset_request
from lasalle.files.text import read_text
from lasalle.files.writer import Cell, write_table
from lasalle.start_keys import DEFAULT_TIME, read_keys
from lasalle_rulebook.prices import to_decimal
from lasalle_rulebook.symbols import suggest
from lasalle_rulebook.times import iso_time
from lasalle_runtime.addresses import join_address
from lasalle_runtime.names import DEFAULT_PORTS, SESSION

try:
    from docker.errors import APIError  # type: ignore[import-untyped]
    from testcontainers.core.container import DockerContainer
    from testcontainers.core.exceptions import ContainerStartException
    from testcontainers.core.waiting_utils import WaitStrategy, WaitStrategyTarget
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "LaSalleContainer needs testcontainers: run `pip install 'testcontainers>=4.15'`, or "
        "install LaSalle with the extra of that name.",
        name=error.name,
    ) from error

PORT = DEFAULT_PORTS[SESSION]

_POLL_SECONDS = 0.1
_LAST_LINES = 20


class LaSalleContainer(DockerContainer):
    """Runs `lasalle up` in LaSalle's image, with a secret of its own and with faults allowed.

    `at` to `market` are the keys of the `exchange` marker. Other keywords go to `DockerContainer`.

        with LaSalleContainer("lasalle:0.1.0", at="2026-11-26 10:00") as container:
            firm = container.get_client().firm("ACME")
    """

    def __init__(
        self,
        image: str | None = None,
        *,
        at: str | date | None = None,
        speed: float | None = None,
        seed: int | None = None,
        settlements: Mapping[str, Price] | str | Path | None = None,
        notices: str | Path | None = None,
        market: bool | Mapping[str, Any] | None = None,
        **options: Any,
    ) -> None:
        keys = {"at": at, "speed": speed, "seed": seed, "settlements": settlements}
        keys |= {"notices": notices, "market": market}
        if options.pop("gateways", None):
            raise ValueError(
                "LaSalleContainer cannot run the gateway, whose ports must be published under "
                "their own numbers. Use `lasalle.testing.start(gateways=True)`, or `docker run` "
                "as in docs/containers.md."
            )
        for name in options:
            # Docker would refuse it only at the start, and with no hint.
            if hint := suggest(name, keys):
                raise ValueError(f"LaSalleContainer has no keyword {name!r}.{hint}")
        up = _UpCommand(keys)
        super().__init__(image or f"lasalle:{lasalle.__version__}", **options)
        self.env = {"LASALLE_DESK_TOKEN": secrets.token_hex(24), **self.env}
        self.with_command(up.words).with_exposed_ports(PORT)
        for path, text in up.files.items():
            self.with_copy_into_container(text.encode(), path)
        self.waiting_for(_Ready(self, up.origins).with_poll_interval(_POLL_SECONDS))
        self._clients = ExitStack()

    @property
    def desk_token(self) -> str:
        """The Trade Desk's token."""
        return self.env["LASALLE_DESK_TOKEN"]

    @property
    def address(self) -> str:
        """The exchange's one address, for this process and others on its host."""
        self.get_wrapped_container()  # Raises if it has not started.
        return join_address(self.get_container_host_ip(), self.get_exposed_port(PORT))

    @property
    def network_address(self) -> str:
        """The exchange's one address, for another container on the same network."""
        if self._network and self._network_aliases:
            return join_address(self._network_aliases[0], PORT)
        return join_address(self.get_docker_client().bridge_ip(self.get_container_id()), PORT)

    def get_client(self, **options: Any) -> Exchange:
        """Returns a new client of the Trade Desk, which `stop` closes. See `lasalle.connect`."""
        return self._clients.enter_context(connect(self.address, self.desk_token, **options))

    def start(self) -> Self:
        """Starts the container and returns once the exchange answers. A failure leaves none."""
        try:
            return super().start()
        except BaseException as error:
            created = self._container is not None
            self.stop()
            if isinstance(error, APIError) and not created:
                raise ContainerStartException(
                    f"Docker cannot make a container of {self.image}: {error.explanation}. To "
                    f"build the image, run `docker build --tag {self.image} .` in LaSalle's source."
                ) from error
            raise

    def stop(self, force: bool = True, delete_volume: bool = True) -> None:
        """Closes the clients and removes the container, if that has not been done."""
        try:
            self._clients.close()
        finally:
            super().stop(force, delete_volume)
            self._container = None


class _UpCommand:
    """The words of `lasalle up`, and the files that it needs in the container."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        self.words = ["up", "--allow-faults", "--still-market"]
        # By a file's path in the container: its text, and what the user calls it.
        self.files: dict[str, str] = {}
        self.origins: dict[str, str] = {}

        start = read_keys(keys, "LaSalleContainer")
        self._add("at", DEFAULT_TIME if start.at is None else iso_time(start.at))
        self._add("speed", start.speed)
        self._add("seed", start.seed)
        for option in ("settlements", "notices"):
            if isinstance(path := keys[option], str | Path):
                self._add_file(option, read_text(Path(path)), str(path))
        if isinstance(keys["settlements"], Mapping):
            prices = sorted(reset_request(start).settlements.prices.items())
            rows = [(symbol, to_decimal(price)) for symbol, price in prices]
            self._add_table("settlements", ["Symbol", "Price"], rows)
        if start.market:
            self.words.append("--market")
            self._add("market-months", start.market.months)
            for symbol in start.market.symbols:
                self._add("market-symbol", symbol)
            points = [(*point[:2], to_decimal(point.price)) for point in start.market.path]
            self._add_table("price-path", ["Time", "Symbol", "Price"], points)

    def _add(self, option: str, value: object) -> None:
        if value is not None:
            self.words.append(f"--{option}={value}")

    def _add_table(self, option: str, columns: list[str], rows: Sequence[Sequence[Cell]]) -> None:
        if rows:
            write_table(table := io.StringIO(), columns, rows)
            self._add_file(option, table.getvalue(), option)

    def _add_file(self, option: str, text: str, origin: str) -> None:
        path = f"/lasalle-{option}"
        self.files[path], self.origins[path] = text, origin
        self._add(option, path)


class _Ready(WaitStrategy):
    """Waits until the exchange is set up and answers here, or its container has ended."""

    def __init__(self, owner: LaSalleContainer, origins: Mapping[str, str]) -> None:
        super().__init__()
        self._owner = owner
        self._origins = origins
        self._state = ""

    def wait_until_ready(self, container: WaitStrategyTarget) -> None:
        if not self._poll(lambda: self._has_ended() or self._answers()):
            raise TimeoutError(
                f"LaSalle was not ready after {self._startup_timeout:g} seconds. {self._state}"
            )
        if self._has_ended():
            raise ContainerStartException(f"LaSalle cannot start: {self._cause()}")
        # `up` only warns of this. A test would go on without the prices that it counts on.
        if b"\nLoaded 0 settlement prices." in self._owner.get_logs()[0]:
            raise ContainerStartException(
                "LaSalle cannot start: No contract among the settlements is listed then."
            )

    def _has_ended(self) -> bool:
        self._owner.reload()
        return self._owner.status in ("exited", "dead")

    def _answers(self) -> bool:
        # The port answers earlier, before the prices are loaded and the market has quoted.
        if not self._owner.get_logs()[0]:
            self._state = "It has not said that it is up."
            return False
        try:
            connect(self._owner.address, self._owner.desk_token, stream=False).close()
        except Unavailable as error:
            self._state = str(error)
            return False
        return True

    def _cause(self) -> str:
        """Returns the exchange's own sentence, or else its last output."""
        errors = self._owner.get_logs()[1].decode(errors="replace").strip()
        for path, origin in self._origins.items():
            errors = errors.replace(path, origin)
        _, found, sentence = f"\n{errors}".rpartition("\nlasalle: ")
        ending = f"its container ended with status {self._owner.wait()}."
        return sentence if found else "\n".join([ending, *errors.splitlines()[-_LAST_LINES:]])
