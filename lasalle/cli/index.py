"""The indexes that give final settlement values, calculated from files."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lasalle.cli.desk import spell_price
from lasalle.cli.options import ADDRESS, DESK_TOKEN, Address, Json, Token, connect
from lasalle.cli.output import group, say, say_json, warn
from lasalle.cli.tables import Output, deliver
from lasalle.files.cells import POINT, number_readings
from lasalle.files.text import FileError

if TYPE_CHECKING:
    from lasalle.files import chains

app = group("Calculate VIX and the MGTN Index from CSV files.")

Chain = Annotated[
    Path,
    typer.Argument(help="Strike, Call Bid, Call Ask, Put Bid, Put Ask; or Cboe's quote table."),
]
Expiry = Annotated[
    str | None,
    typer.Option(metavar="DATE[:ROOT]", help="Which one, if the file has several expiries."),
]
Minutes = Annotated[int, typer.Option(help="To the options' expiry.")]
Rate = Annotated[str, typer.Option(metavar="NUMBER", help="Yearly and risk-free: 0.04 is 4%.")]
StrikePrice = Annotated[str, typer.Option(metavar="NUMBER", help="As Cboe Options announced it.")]
Base = Annotated[str, typer.Option(metavar="NUMBER", help="The index at the first day's close.")]
Submit = Annotated[
    str | None,
    typer.Option(metavar="SYMBOL", help="Give the result as this contract's final value."),
]


@app.command()
def vix(
    near: Chain,
    following: Annotated[Path, typer.Argument(metavar="NEXT", help="The same, of the next term.")],
    near_minutes: Minutes,
    next_minutes: Minutes,
    near_rate: Rate,
    next_rate: Rate,
    near_expiry: Expiry = None,
    next_expiry: Expiry = None,
    submit: Submit = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """The VIX Index, from the option chains of two expiries."""
    from lasalle.files.chains import read_chain
    from lasalle_settlement.indexes.vix import Term, variance, weigh_terms

    first = read_chain(near, near_expiry, "--near-expiry")
    second = read_chain(following, next_expiry, "--next-expiry")
    if first.expiry and second.expiry and first.expiry > second.expiry:
        raise ValueError(
            f"The near term expires on {first.expiry}, the next on {second.expiry}. Swap them."
        )
    if first.expiry and first.expiry == second.expiry:
        warn(f"Both terms expire on {first.expiry}, but VIX weighs two expiries.")
    near_term = Term(first.strikes, near_minutes, _number(near_rate, "a rate"))
    next_term = Term(second.strikes, next_minutes, _number(next_rate, "a rate"))
    variances = []
    for chain, term in ((first, near_term), (second, next_term)):
        with _blaming_rows(chain), _saying_warnings(chain.path, chain.expiry):
            variances.append(variance(term))
    with _saying_warnings():
        value = weigh_terms(near_term, variances[0], next_term, variances[1])
    _conclude(value, submit, address, token, as_json, variances=variances)


@app.command()
def vix_opening(
    chain: Annotated[Path, typer.Argument(help="An option chain, with Call Open and Put Open.")],
    lowest_strike: StrikePrice,
    highest_strike: StrikePrice,
    rate: Rate,
    minutes: Annotated[
        int, typer.Option(help="To expiry: 43200 for a monthly contract, 43590 for a weekly.")
    ],
    expiry: Expiry = None,
    submit: Submit = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """VIX's Special Opening Quotation, which VX and VXM settle to."""
    from lasalle.files.chains import read_chain
    from lasalle_settlement.indexes.vix import Term, special_opening_quotation

    options = read_chain(chain, expiry)
    term = Term(options.strikes, minutes, _number(rate, "a rate"))
    lowest, highest = _number(lowest_strike, "a strike"), _number(highest_strike, "a strike")
    with _blaming_rows(options), _saying_warnings(chain):
        value = special_opening_quotation(term, lowest, highest)
    _conclude(value, submit, address, token, as_json)
    used = [one for one in term.strikes if lowest <= one.price <= highest]
    calls_opened = any(one.call.opening for one in used)
    puts_opened = any(one.put.opening for one in used)
    if not (calls_opened or puts_opened):
        warn(f"{chain} has no Call Open or Put Open, so every option is at its midpoint.")
    elif not (calls_opened and puts_opened):
        side = "Put" if calls_opened else "Call"
        warn(
            f"{chain} has no {side} Open, so every {side.lower()} is at its midpoint. "
            "The value is wrong if any of them traded at the opening."
        )


@app.command()
def mgtn(
    file: Annotated[Path, typer.Argument(help="Ticker, Shares, Price, and any factors.")],
    divisor: Annotated[str, typer.Option(metavar="NUMBER", help="The Index Divisor.")],
    submit: Submit = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """The MGTN Index, from its constituents and divisor."""
    from lasalle.files import stocks
    from lasalle_settlement.indexes import mgtn

    rows = stocks.read_stocks(file, ["Shares", "Price"])
    basket = mgtn.Basket(stocks.constituents(rows), _number(divisor, "a divisor"))
    prices = stocks.prices(rows, "Price")
    details = {
        "weights": mgtn.weights(basket, prices),
        "breaches_caps": mgtn.breaches_caps(basket, prices),
    }
    _conclude(mgtn.level(basket, prices), submit, address, token, as_json, **details)


@app.command()
def mgtn_opening(
    file: Annotated[
        Path, typer.Argument(help="Ticker and Open; with --divisor, Shares and Prior Close too.")
    ],
    divisor: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="The Index Divisor.")
    ] = None,
    closes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Weight it as mgtn-history does.")
    ] = None,
    on: Annotated[str | None, typer.Option(metavar="DATE", help="With --closes: the day.")] = None,
    base: Base = "100",
    submit: Submit = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """MGTN's Special Opening Quotation. A stock with no Open takes its prior close."""
    from lasalle.files import stocks
    from lasalle_rulebook.times import parse_date
    from lasalle_settlement.indexes import mgtn

    if divisor and not (closes or on):
        rows = stocks.read_stocks(file, ["Shares", "Open", "Prior Close"])
        basket = mgtn.Basket(stocks.constituents(rows), _number(divisor, "a divisor"))
        unopened = {ticker: row for ticker, row in rows.items() if not row.has("Open")}
        prior_closes = stocks.prices(unopened, "Prior Close")
    elif closes and on and not divisor:
        rows, day = stocks.read_stocks(file, ["Open"]), parse_date(on)
        by_day, base_value = stocks.read_closes(closes), _number(base, "a base value")
        with _blaming(closes):
            basket = mgtn.basket_on(day, by_day, base_value)
        prior_closes = by_day[max(one for one in by_day if one < day)]
        # A misspelt ticker must not pass for a stock that did not open.
        if missing := sorted(basket.constituents.keys() - rows.keys()):
            cause = f"has no row for {', '.join(missing)}. Leave Open empty if it did not open."
            raise FileError(file, cause)
    else:
        raise ValueError("Give either --divisor, or both --closes and --on.")
    openings = stocks.prices(stocks.opened(rows), "Open")
    value = mgtn.special_opening_quotation(basket, openings, prior_closes)
    not_opened = sorted(basket.constituents.keys() - openings.keys())
    _conclude(value, submit, address, token, as_json, not_opened=not_opened)


@app.command()
def mgtn_history(
    closes: Annotated[Path, typer.Argument(help="Date, Ticker, Close.")],
    base: Base = "100",
    output: Output = None,
    as_json: Json = False,
) -> None:
    """The MGTN Index at each close, with monthly equal weighting and the caps."""
    from lasalle.files.stocks import read_closes
    from lasalle_settlement.indexes.mgtn import history

    by_day, base_value = read_closes(closes), _number(base, "a base value")
    with _blaming(closes):
        levels = history(by_day, base_value)
    deliver("Date,Value", ((day, _shown(one)) for day, one in levels.items()), output, as_json)


def _number(text: str, name: str) -> Decimal:
    readings = number_readings(text)
    if POINT not in readings or (len(set(readings.values())) > 1 and "," in text):
        raise ValueError(f"{text[:40]!r} is not {name}; write a number like 1950 or 0.04.")
    return readings[POINT]


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Names the file in an error of the calculation."""
    try:
        yield
    except ValueError as error:
        raise FileError(path, str(error)) from None


@contextmanager
def _blaming_rows(chain: "chains.Chain") -> Iterator[None]:
    """Names the row as well, if one option is the cause."""
    from lasalle_settlement.indexes.vix import UnpricedOption

    with _blaming(chain.path):
        try:
            yield
        except UnpricedOption as option:
            raise chain.error_at(option) from None


@contextmanager
def _saying_warnings(*source: object) -> Iterator[None]:
    """Puts the calculation's warnings on standard error, after the file that they concern."""
    from lasalle_settlement.indexes.vix import VixWarning

    with warnings.catch_warnings(record=True, action="always", category=VixWarning) as caught:
        yield
    for one in caught:
        warn(": ".join(str(part) for part in (*source, one.message) if part))


def _shown(value: Decimal) -> Decimal:
    return Decimal(f"{value:.6f}")


def _conclude(
    value: Decimal, symbol: str | None, address: str, token: str, as_json: bool, **details: object
) -> None:
    """The exchange gets every digit, so that the value is rounded only once."""
    price = None
    if symbol:
        with connect(address, token) as exchange:
            price = exchange.desk.set_final_value(symbol, value)
    if as_json:
        say_json({"value": value, **details, "settlement": price})
        return
    say(str(_shown(value)))
    if price:
        say(spell_price(price))
