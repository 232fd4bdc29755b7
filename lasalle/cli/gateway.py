"""The gateway's sessions and feeds."""

from dataclasses import replace
from typing import Annotated, Literal

import typer

from lasalle.cli.options import (
    ADDRESS,
    DESK_TOKEN,
    Address,
    FeedName,
    Firm,
    Json,
    Token,
    connect,
    whole_option,
)
from lasalle.cli.output import group, say, say_json
from lasalle.cli.ports import CancelOnReject, HolidayDayOrders, Prevent
from lasalle_runtime.addresses import join_address

app = group("Sessions.")


@app.command()
def open_session(
    firm: Firm,
    unit: Annotated[int, whole_option("The matching unit that it trades: 1 to 3.")] = 1,
    kind: Annotated[
        Literal["order", "quote", "purge"], typer.Option(help="Which messages it takes.")
    ] = "order",
    name: Annotated[str, typer.Option(help="Its port's; by default boe- and a number.")] = "",
    session_id: Annotated[str, typer.Option(help="By default its EFID.")] = "",
    session_sub_id: Annotated[str, typer.Option(help="By default the next free number.")] = "",
    password: Annotated[
        str, typer.Option(envvar="LASALLE_BOE_PASSWORD", help="By default a random one.")
    ] = "",
    efid: Annotated[str, typer.Option(help="The ClearingFirm of an order that names none.")] = "",
    allow_efid: Annotated[
        list[str] | None, typer.Option(help="One that it may use; by default all. Repeatable.")
    ] = None,
    handling: Annotated[
        str, typer.Option(help="The CustOrderHandlingInst of an order with none; by default Y.")
    ] = "",
    skip_carried_orders: Annotated[
        bool, typer.Option("--skip-carried-orders", help="Do not restate them after a restart.")
    ] = False,
    cancel_on_disconnect: Annotated[
        Literal["off", "day", "all"], typer.Option(help="Which orders end with its connection.")
    ] = "all",
    cancel_on_engine_disconnect: Annotated[
        Literal["off", "none", "day", "all"],
        typer.Option(help="Which orders end at once when matching restarts."),
    ] = "all",
    cancel_on_reject: CancelOnReject = None,
    holiday_day_orders: HolidayDayOrders = None,
    prevent: Prevent = None,
    max_order_rate: Annotated[int | None, whole_option("Messages a second.")] = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Open a BOE session, and show its login. The password cannot be shown again."""
    from lasalle.client.gateway import USUAL_SETTINGS
    from lasalle.client.records.orders import Prevention

    settings = replace(
        USUAL_SETTINGS,
        cancel_on_disconnect=cancel_on_disconnect,
        cancel_on_engine_disconnect=cancel_on_engine_disconnect,
        cancel_on_reject=bool(cancel_on_reject),
        cancel_day_orders_at_segment_end=holiday_day_orders == "cancel",
        quote_prevention=None if prevent is None or prevent == "off" else Prevention(prevent),
    )
    with connect(address, token) as exchange:
        session = exchange.boe_session(
            unit,
            kind,
            firm=firm,
            name=name,
            session_id=session_id,
            session_sub_id=session_sub_id,
            password=password,
            efid=efid,
            efids=allow_efid or (),
            handling=handling,
            skip_carried_orders=skip_carried_orders,
            settings=settings,
            max_order_rate=max_order_rate,
        )
    if as_json:
        say_json(session)
        return
    _say_facts(
        f"Opened {session.port_id}, a BOE {session.kind} session on unit {session.unit}.",
        {
            "Address": join_address(session.host, session.port),
            "SessionId": session.session_id,
            "SessionSubId": session.session_sub_id,
            "Password": session.password,
            "ClearingFirm": session.efid,
        },
    )


def feed(
    name: Annotated[
        FeedName, typer.Argument(help="Every order, or the best bid and offer.")
    ] = "pitch",
    unit: Annotated[int, whole_option("The matching unit: 1 to 3.")] = 1,
    login: Annotated[int, whole_option("Each number gives another login.", 0)] = 0,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Show where a PITCH or TOP feed is sent, and the login to its servers."""
    with connect(address, token) as exchange:
        found = exchange.multicast(name, unit, login)
    if as_json:
        say_json(found)
        return
    proxy, spin = found.gap_proxy, found.spin_server
    _say_facts(
        f"{name.upper()} of unit {unit}:",
        {
            "Group": join_address(found.group, found.port),
            "Gap group": join_address(found.gap_group, found.port),
            "Interface": found.interface,
            "Plain UDP": f"port {found.port}, and {found.plain_gap_port} for gaps",
            "Gap Request Proxy": join_address(proxy.host, proxy.port),
            "Spin Server": join_address(spin.host, spin.port),
            "SessionSubId": spin.session_sub_id,
            "Username": spin.username,
            "Password": spin.password,
        },
    )


def _say_facts(title: str, facts: dict[str, str]) -> None:
    width = max(map(len, facts))
    say("\n".join([title, *(f"  {name:<{width}}  {value}" for name, value in facts.items())]))
