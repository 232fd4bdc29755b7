"""Hours and listings, straight from the rulebook."""

from collections.abc import Sequence
from typing import Annotated

import typer

from lasalle.cli.options import Json, Notices, Product
from lasalle.cli.output import say_json, say_records


def hours(
    product: Product,
    first: Annotated[str, typer.Argument(metavar="FROM", help="A date, such as 2026-09-08.")],
    last: Annotated[str | None, typer.Argument(metavar="[TO]", help="By default FROM.")] = None,
    notices: Notices = None,
    as_json: Json = False,
) -> None:
    """Show the periods of the Business Days in a range, in Chicago time. Needs no server."""
    from lasalle_rulebook import Rulebook

    periods = Rulebook(notices).hours(product, first, last)
    if not periods and not as_json:
        typer.echo("That range has no Business Day. A holiday's hours belong to the next one.")
    else:
        _show(periods, "business_day phase start end", as_json)


def contracts(
    product: Product,
    on: Annotated[
        str | None, typer.Option(metavar="DATE", help="A Business Day; by default today's.")
    ] = None,
    notices: Notices = None,
    as_json: Json = False,
) -> None:
    """Show the contracts listed on a Business Day. Needs no server."""
    import time

    from lasalle_rulebook import Rulebook

    rulebook = Rulebook(notices)
    listed = rulebook.contracts(product, on or rulebook.business_day_of(time.time_ns()))
    _show(listed, "symbol final_settlement_date trading_ends", as_json)


def _show(records: Sequence[object], fields: str, as_json: bool) -> None:
    if as_json:
        say_json([{name: getattr(each, name) for name in fields.split()} for each in records])
    else:
        say_records(records, fields, as_json=False)
