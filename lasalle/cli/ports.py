"""Opening, configuring and revoking ports."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import typer

from lasalle.cli.options import ADDRESS, DESK_TOKEN, Address, Json, Token, connect, whole_option
from lasalle.cli.output import group, say, say_json

app = group("Ports.")

Role = Literal["trader", "clearing_member", "trade_desk"]
PortId = Annotated[str, typer.Argument(metavar="FIRM/NAME", help="Such as DEMO/sandbox.")]
HolidayDayOrders = Annotated[
    Literal["keep", "cancel"] | None, typer.Option(help="At the end of a holiday segment.")
]
CancelOnReject = Annotated[
    bool | None, typer.Option(help="A refused cancel or replace cancels the order.")
]
Prevent = Annotated[
    Literal["off", "newest", "oldest", "both"] | None,
    typer.Option(help="Match trade prevention for its quotes and orders."),
]


@app.command()
def open_port(
    port: Annotated[str, typer.Argument(metavar="FIRM/NAME", help="/NAME for a Trade Desk port.")],
    role: Annotated[Role, typer.Option(help="What the port may do.")] = "trader",
    port_token: Annotated[
        str | None, typer.Option(envvar="LASALLE_PORT_TOKEN", help="By default a random one.")
    ] = None,
    efid: Annotated[str, typer.Option(help="By default the firm's first.")] = "",
    max_order_rate: Annotated[int | None, whole_option("Messages a second.")] = None,
    quote_port: Annotated[bool, typer.Option("--quote-port", help="For bulk quotes.")] = False,
    kind: Annotated[
        Literal["any", "order", "quote", "purge", "drop"],
        typer.Option(help="Which commands it takes. CFE has no port that takes any."),
    ] = "any",
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Open a port, and show its token, which cannot be shown again."""
    from lasalle.client.desk import new_token

    firm, slash, name = port.partition("/")
    if not slash:
        raise ValueError(f"{port!r} is not a port; write it like ACME/orders.")
    port_token = port_token or new_token()
    with connect(address, token) as exchange:
        opened = exchange.desk.open_port(
            firm,
            name,
            port_token,
            role=role,
            efid=efid,
            max_order_rate=max_order_rate,
            quote_port=quote_port,
            kind=kind,
        )
    if as_json:
        say_json({"port": opened, "token": port_token})
    else:
        say(f"Opened {opened.id}. Its token is {port_token}")


@app.command()
def configure_port(
    port: PortId,
    holiday_day_orders: HolidayDayOrders = None,
    cancel_on_disconnect: Annotated[
        Literal["off", "day", "all"] | None,
        typer.Option(help="Which orders end with its last stream."),
    ] = None,
    cancel_on_reject: CancelOnReject = None,
    order_rate: Annotated[int | None, whole_option("Messages a second.")] = None,
    prevent: Prevent = None,
    cancel_on_engine_disconnect: Annotated[
        Literal["off", "none", "day", "all"] | None,
        typer.Option(help="Which orders end at once when matching restarts."),
    ] = None,
    silence_timeout_ms: Annotated[
        int | None, whole_option("Silence that counts as a disconnection; 0 is off.")
    ] = None,
    drop_ports: Annotated[
        str | None,
        typer.Option(metavar="FIRM/NAME,...", help='It trades only while one is up; "" is off.'),
    ] = None,
    drop_timeout_ms: Annotated[int | None, whole_option("How long all may be gone.")] = None,
    cancel_on_drop_disconnect: Annotated[
        Literal["off", "day", "all"] | None, typer.Option(help="Which orders end then.")
    ] = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Change a port's settings. Those not given stay."""
    from lasalle.client.records.orders import Prevention
    from lasalle.client.records.risk import PortSettings

    given = {
        "cancel_day_orders_at_segment_end": holiday_day_orders and holiday_day_orders == "cancel",
        "cancel_on_disconnect": cancel_on_disconnect,
        "cancel_on_reject": cancel_on_reject,
        "order_rate": order_rate,
        "cancel_on_engine_disconnect": cancel_on_engine_disconnect,
        "silence_timeout_ms": silence_timeout_ms,
        "drop_timeout_ms": drop_timeout_ms,
        "cancel_on_drop_disconnect": cancel_on_drop_disconnect,
    }
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if drop_ports is not None:
        changes["drop_ports"] = drop_ports.replace(",", " ").split()
        if not changes["drop_ports"]:
            changes = {"drop_timeout_ms": 0, "cancel_on_drop_disconnect": "off", **changes}
    if prevent:
        changes["quote_prevention"] = None if prevent == "off" else Prevention(prevent)
    with connect(address, token) as exchange:
        current = (each.settings for each in exchange.firms().ports if each.id == port)
        exchange.configure_port(replace(next(current, PortSettings()), **changes), port=port)
    say(f"{port} is configured.")


@app.command()
def revoke_port(port: PortId, address: Address = ADDRESS, token: Token = DESK_TOKEN) -> None:
    """Make a port's token stop working. Its orders stay."""
    with connect(address, token) as exchange:
        exchange.desk.revoke_port(port)
    say(f"{port} is revoked.")
