"""The Trade Desk's actions on firms and their limits."""

from typing import Annotated, Any

import typer

from lasalle.cli.options import (
    ADDRESS,
    DESK_TOKEN,
    Address,
    Firm,
    Json,
    Token,
    connect,
    whole_option,
)
from lasalle.cli.output import group, say, say_json, say_records, say_table, warn
from lasalle.cli.ports import Role

app = group("Firms and limits.")

Efid = Annotated[str, typer.Option(help="By default each of the firm's.")]


def _contracts(help: str) -> Any:
    return whole_option(help, metavar="CONTRACTS")


def _percent(help: str) -> Any:
    return typer.Option(metavar="PERCENT", help=help)


@app.command()
def firms(address: Address = ADDRESS, token: Token = DESK_TOKEN, as_json: Json = False) -> None:
    """List firms, ports, limits and BOE sessions."""
    with connect(address, token) as exchange:
        found = exchange.firms()
    if as_json:
        say_json(found)
        return
    limits = "efid product set_by order_size net_long net_short price_check market_check"
    for title, records, fields in (
        ("Firms", found.firms, "name clearing_member efids"),
        ("\nPorts", found.ports, "id role efid max_order_rate quote_port revoked kind"),
        ("\nLimits", found.limits, f"{limits} execution_rate"),
    ):
        say(title)
        say_records(records, fields, as_json)
    if sessions := [
        (port.id, port.boe.unit, port.boe.session_id, port.boe.session_sub_id)
        for port in found.ports
        if port.boe
    ]:
        say("\nBOE sessions")
        say_table(["Port", "Unit", "SessionId", "SessionSubId"], sessions)


@app.command()
def create_firm(
    name: Firm,
    clearing_member: Annotated[str, typer.Option(help="By default it clears for itself.")] = "",
    efid: Annotated[list[str] | None, typer.Option(help="Repeat it for several.")] = None,
    unlimited: Annotated[
        bool, typer.Option("--unlimited", help="Otherwise its limits start at zero.")
    ] = False,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Create a firm."""
    with connect(address, token) as exchange:
        firm = exchange.desk.create_firm(
            name, clearing_member=clearing_member, efids=efid or (), unlimited=unlimited
        )
        others = [each.name for each in exchange.firms().firms if each.name != name]
    for other in others:
        if other.lower() == name.lower():
            warn(f"{name} and {other} are two firms, though they differ only in case.")
    if unlimited:
        say(f"Created {firm.name}. To let it trade:")
    else:
        say(f"Created {firm.name}. Its limits are zero until its clearing member sets them:")
        say(_first_limits(firm.name))
    say(f"  lasalle desk open-port {firm.name}/orders")


def _first_limits(firm: str) -> str:
    sizes = "--order-size 100 --net-long 1000 --net-short 1000"
    return f"  lasalle desk limits {firm} --set-by clearing_member {sizes}"


@app.command()
def limits(
    firm: Firm,
    product: Annotated[str, typer.Argument(help="By default every product without its own.")] = "",
    order_size: Annotated[int | None, _contracts("The largest order.")] = None,
    net_long: Annotated[int | None, _contracts("Resting buys plus today's net buying.")] = None,
    net_short: Annotated[int | None, _contracts("Resting sells plus today's net selling.")] = None,
    price_check: Annotated[
        str | None, _percent("Refuses a limit this far through the market.")
    ] = None,
    market_check: Annotated[str | None, _percent("The price check of market orders.")] = None,
    execution_rate: Annotated[int | None, _contracts("The most in one interval; 0 is off.")] = None,
    execution_interval_ms: Annotated[int | None, whole_option("That interval.")] = None,
    efid: Efid = "",
    set_by: Annotated[Role | None, typer.Option(help="Whose limits; by default yours.")] = None,
    next_business_day: Annotated[
        bool, typer.Option("--next-business-day", help="The net limits wait until it opens.")
    ] = False,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Set a firm's limits (Rule 513A). Those not given stay."""
    from lasalle.client.records.risk import Limits

    wanted = Limits(
        product=product,
        efid=efid,
        set_by=set_by,
        order_size=order_size,
        net_long=net_long,
        net_short=net_short,
        price_check=price_check,
        market_check=market_check,
        execution_rate=execution_rate,
        execution_interval_ms=execution_interval_ms,
    )
    with connect(address, token) as exchange:
        exchange.set_limits(wanted, firm=firm, next_business_day=next_business_day)
        known = exchange.firms()
    say(f"The limits of {firm} are set{' from the next Business Day' * next_business_day}.")
    efids = {name for each in known.firms if each.name == firm for name in each.efids}
    given = (one for one in known.limits if one.set_by == "clearing_member" and one.efid in efids)
    if all(one.order_size is None for one in given):
        say("It cannot trade until its clearing member sets them too. The Trade Desk may do that:")
        say(_first_limits(firm))


@app.command()
def kill(
    firm: Firm,
    block: Annotated[bool, typer.Option("--block", help="Also refuse new orders.")] = False,
    efid: Efid = "",
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Cancel every order of a firm."""
    with connect(address, token) as exchange:
        exchange.kill(block=block, efid=efid, firm=firm)
    say(f"The orders of {efid or firm} are canceled{', and new ones are blocked' * block}.")


@app.command()
def reset_kill(
    firm: Firm, efid: Efid = "", address: Address = ADDRESS, token: Token = DESK_TOKEN
) -> None:
    """Lift the block that you set with kill."""
    with connect(address, token) as exchange:
        exchange.reset_kill(efid=efid, firm=firm)
    say(f"Your block on {efid or firm} is lifted.")


@app.command()
def person(
    name: Annotated[str, typer.Argument(help="The owner or controller of the accounts.")],
    accounts: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FIRM[/ACCOUNT]]...", help="All their accounts, if any."),
    ] = None,
    exemption: Annotated[
        list[str] | None, typer.Option(metavar="PRODUCT=LIMIT", help="Repeat it for several.")
    ] = None,
    alert_only: Annotated[
        bool, typer.Option("--alert-only", help="Do not refuse orders past a position limit.")
    ] = False,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
) -> None:
    """Say whose positions are added together, and grant exemptions."""
    from lasalle.client.records.risk import Account, Exemption, Person

    exemptions = []
    for text in exemption or ():
        product, _, limit = text.partition("=")
        if not limit.isdecimal():
            raise ValueError(f"{text!r} is not an exemption; write it like FBT=6000.")
        exemptions.append(Exemption(product, int(limit)))
    owned = [Account(*account.split("/", 1)) for account in accounts or ()]
    with connect(address, token) as exchange:
        exchange.desk.set_person(Person(name, owned, exemptions, alert_only))
    say(f"{name} is recorded.")


@app.command()
def alerts(address: Address = ADDRESS, token: Token = DESK_TOKEN, as_json: Json = False) -> None:
    """List the alerts standing now."""
    with connect(address, token) as exchange:
        say_records(exchange.alerts(), "kind person subject rule message", as_json)


@app.command()
def large_traders(
    address: Address = ADDRESS, token: Token = DESK_TOKEN, as_json: Json = False
) -> None:
    """List the positions and volumes at or over the reportable levels."""
    fields = "person symbol long short volume reportable_position reportable_volume"
    with connect(address, token) as exchange:
        say_records(exchange.desk.large_traders().rows, fields, as_json)
