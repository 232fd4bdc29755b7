"""Checks a symbol or an account that an answer of zero would otherwise let pass."""

import re
from datetime import date

from lasalle.client.clock import AsyncCalendar
from lasalle.client.errors import Rejected, ignoring
from lasalle.client.records.calendar import Contract
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.model import FIRST_DAY
from lasalle_rulebook.symbol_hints import Listed, contract_hint
from lasalle_rulebook.symbols import MONTH_CODES, spellings, suggest

_EXPIRY = re.compile(rf"([{MONTH_CODES}])([0-9]{{1,4}})$")


async def contract_named(
    calendar: AsyncCalendar, symbol: str, root: str | None, today: date
) -> Contract:
    """The contract of any spelling of a symbol: a listed one, or else one that has expired."""
    if root is None or ":" in symbol:
        message = f"{quoted(symbol)} is not a contract of any product; write a symbol like VX/Z6."
        raise Rejected("unknown_symbol", "", message)
    typed = symbol.strip().upper()
    listed: list[tuple[str, Listed]] = []
    for day in (today, *_past_months(typed, today)):
        for contract in await _listed(calendar, root, day):
            expiry = contract.final_settlement_date
            if typed in spellings(contract.symbol, expiry.isoformat()):
                return contract
            listed += [(root, Listed(contract.symbol, expiry.isoformat()))] if day == today else []
    message = f"{quoted(symbol)} is not a contract that is listed or has expired."
    raise Rejected("unknown_symbol", "", message + contract_hint(symbol, today, listed))


def unknown_account(account: str, known: set[str]) -> Rejected:
    message = f"No recent order and no trade names the account {quoted(account)}."
    return Rejected("unknown_account", "", message + suggest(account, sorted(known - {""})))


def _past_months(typed: str, today: date) -> list[date]:
    """The first and the last days of the past months that a symbol may mean, latest first."""
    if not (expiry := _EXPIRY.search(typed)):
        return []
    month, years = MONTH_CODES.index(expiry[1]) + 1, range(today.year, FIRST_DAY.year - 1, -1)
    days = (date(year, month, day) for year in years for day in (1, 28))
    return [max(day, FIRST_DAY) for day in days if day < today and f"{day:%Y}".endswith(expiry[2])]


async def _listed(calendar: AsyncCalendar, root: str, day: date) -> list[Contract]:
    # The calendar refuses a date on which the product is not listed.
    with ignoring("invalid_request"):
        return await calendar.contracts(root, day)
    return []
