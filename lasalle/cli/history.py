"""The rows of Cboe's daily history file, for a product or for one contract."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from lasalle.client.records.settlement import ContractSummary, DailySummary
from lasalle.files.writer import Cell
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbol_hints import Listed, contract_hint, root_hint
from lasalle_rulebook.symbols import MONTH_CODES, MONTH_NAMES, spellings

HEADER = "Trade Date,Futures,Open,High,Low,Close,Settle,Change,Total Volume,EFP,Open Interest"
ZERO = Decimal("0.00")


def history_rows(
    summaries: Sequence[DailySummary], product: str, symbol: str | None
) -> list[tuple[Cell, ...]]:
    """Returns a row for each day on which a contract had a price, volume or open interest."""
    root = product.strip().upper()
    roots = sorted({one.product for summary in summaries for one in summary.contracts})
    if root not in roots:
        raise ValueError(f"No product {quoted(product)} settled then.{root_hint(root, roots)}")
    expiry = None if symbol is None else _find(summaries, root, symbol).final_settlement_date
    return [
        _row(summary.business_day, one, alone=expiry is not None)
        for summary in summaries
        for one in summary.contracts
        if one.product == root
        and expiry in (None, one.final_settlement_date)
        and (one.settlement or one.volume or one.open_interest)
    ]


def _find(summaries: Sequence[DailySummary], root: str, symbol: str) -> ContractSummary:
    """Returns the product's contract that a symbol names, in any spelling."""
    typed = symbol.strip().upper()
    contracts = {
        (one.symbol, one.final_settlement_date): one
        for summary in summaries
        for one in summary.contracts
    }
    # A symbol that has come round again means its latest contract.
    for (name, expiry), one in sorted(contracts.items(), key=lambda item: item[0][1], reverse=True):
        if typed in spellings(name, expiry.isoformat()):
            if one.product != root:
                raise ValueError(f"{name} is not in {root}; name {one.product} as the product.")
            return one
    first, last = summaries[0].business_day, summaries[-1].business_day
    days = f"on {first}" if first == last else f"from {first} to {last}"
    by_expiry = sorted(contracts.values(), key=lambda one: one.final_settlement_date)
    own = [one.symbol for one in by_expiry if one.product == root]
    had = f"Its contracts then ran from {own[0]} to {own[-1]}."
    listed = [(root, Listed(name, str(day))) for name, day in contracts if name in own]
    hint = contract_hint(symbol, first, listed)
    had += hint if hint.startswith(" Did you mean") else ""
    raise ValueError(f"{root} had no contract {quoted(symbol)} {days}. {had}")


def _row(day: date, contract: ContractSummary, *, alone: bool) -> tuple[Cell, ...]:
    """Returns a day's row. Cboe writes zero for a day without trades, and a first day's change."""
    futures: Cell = contract.final_settlement_date
    traded = [one or ZERO for one in (contract.open, contract.high, contract.low, contract.close)]
    settle = contract.settlement.price if contract.settlement else None
    change = settle and settle - (contract.prior_price or settle)
    if alone:
        futures = _month(contract)
        traded = [Decimal(f"{price:.4f}") for price in traded]
        settle, change = _trimmed(settle), _trimmed(change)
    counts = (contract.volume, contract.ecrp_volume, contract.open_interest)
    return (day, futures, *traded, settle, change, *counts)


def _month(contract: ContractSummary) -> str:
    """Returns the month of a contract's symbol, like "F (Jan 2027)"."""
    named = contract.symbol.partition("/")[2]
    code, digits = named[0], named[1:]
    # A contract may settle in the year after the one that it is named for.
    year = contract.final_settlement_date.year
    year -= not str(year).endswith(digits)
    return f"{code} ({MONTH_NAMES[MONTH_CODES.index(code)][:3]} {year})"


def _trimmed(price: Decimal | None) -> Decimal | None:
    """Returns a price without trailing zeros."""
    return None if price is None else Decimal(f"{price.normalize():f}")
