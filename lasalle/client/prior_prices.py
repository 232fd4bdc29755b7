"""Gives an exchange the prior Business Day's settlement prices."""

from collections.abc import Mapping
from typing import Protocol

from lasalle.client.desk import AsyncDesk
from lasalle.client.records import Price
from lasalle.client.records.settlement import DailySummary, LoadedPrices
from lasalle.files.settlements import SettlementFile


class _Exchange(Protocol):
    desk: AsyncDesk

    async def daily_summary(self) -> DailySummary: ...


async def load_settlements(exchange: _Exchange, prices: Mapping[str, Price]) -> LoadedPrices:
    """Loads the prices. Those of a file must be for the exchange's contracts."""
    if isinstance(prices, SettlementFile):
        check_expiries(prices, await exchange.daily_summary())
    return await exchange.desk.load_prior_prices(prices)


def check_expiries(prices: SettlementFile, listed: DailySummary) -> None:
    expiries = {contract.symbol: contract.final_settlement_date for contract in listed.contracts}
    prices.check_expiries(listed.business_day, expiries)
