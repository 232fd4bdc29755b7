"""The options that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from lasalle_runtime.names import SANDBOX_DESK_TOKEN

if TYPE_CHECKING:
    from lasalle.client.blocking import Exchange

ADDRESS = "127.0.0.1:7400"
DESK_TOKEN = SANDBOX_DESK_TOKEN
SANDBOX_FIRMS = {"DEMO": "sandbox-demo", "OTHER": "sandbox-other"}
SANDBOX_TOKENS = {"Trade Desk": DESK_TOKEN, **SANDBOX_FIRMS}
DEMO_TOKEN = SANDBOX_FIRMS["DEMO"]
# Lets a price such as -0.02 stand as an argument.
NEGATIVE_NUMBERS = {"ignore_unknown_options": True}

Address = Annotated[
    str, typer.Option(envvar="LASALLE_ADDRESS", metavar="HOST:PORT", help="The exchange.")
]
Token = Annotated[
    str, typer.Option("--token", envvar="LASALLE_TOKEN", metavar="TOKEN", help="Says who you are.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Notices = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A TOML file of extra closures, sessions and products."),
]
Settlements = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The prior day's prices, in Cboe's format.")
]
MarketSymbols = Annotated[
    list[str] | None,
    typer.Option(metavar="SYMBOL", help="A product or contract for the market. Repeatable."),
]
PricePath = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A CSV of Time, Symbol, Price for the market to follow."),
]
Kafka = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Run a process per service, on this Kafka.")
]
Redis = Annotated[
    str | None, typer.Option(metavar="URL", help="With --kafka: keep snapshots in this Redis.")
]
Firm = Annotated[str, typer.Argument(help="The firm's name, such as DEMO.")]
Symbol = Annotated[str, typer.Argument(help="Such as VX/Z6.")]
Product = Annotated[str, typer.Argument(help="Such as VX.")]
FeedName = Literal["pitch", "top"]


def whole(least: int | None = None, most: int | None = None) -> Callable[[object], int]:
    """Returns a parser of whole numbers. Typer's own would take the price 18.00 for 18."""

    def integer(value: object) -> int:
        if not re.fullmatch(r"[-+]?[0-9]{1,30}", text := str(value).strip()):
            raise typer.BadParameter(f"{text!r} is not a whole number, such as 5 or 1000.")
        if least is not None and int(text) < least:
            raise typer.BadParameter(f"{text} is less than {least}.")
        if most is not None and int(text) > most:
            raise typer.BadParameter(f"{text} is more than {most}.")
        return int(text)

    return integer


def seconds(value: object) -> int:
    from lasalle.typed_times import read_seconds

    try:
        return read_seconds(str(value))
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def real_seconds(value: object) -> float:
    from lasalle.typed_times import read_real_seconds

    try:
        return read_real_seconds(str(value))
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def seconds_option(help: str, *names: str) -> Any:
    return typer.Option(*names, parser=real_seconds, metavar="SECONDS", help=help)


def whole_option(
    help: str, least: int | None = None, most: int | None = None, metavar: str = "N"
) -> Any:
    return typer.Option(parser=whole(least, most), metavar=metavar, help=help)


def whole_argument(help: str) -> Any:
    return typer.Argument(parser=whole(), help=help)


MarketMonths = Annotated[
    int | None, whole_option("How many months of each product the market trades; by default 2.", 1)
]


def trusted_certificates() -> bytes | None:
    import os

    from lasalle.files.text import read_text

    authority = os.environ.get("LASALLE_TLS_CA")
    return read_text(Path(authority)).encode() if authority else None


def connect(address: str, token: str, timeout: float | None = None) -> "Exchange":
    from lasalle.client import blocking

    certificates = trusted_certificates()
    # A stream that ended with the command would trigger the port's cancel on disconnect.
    return blocking.connect(
        address, token, root_certificates=certificates, timeout=timeout, stream=False
    )
