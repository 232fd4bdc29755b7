"""How a system is told where the exchange is, who it is there, and what to trade."""

from lasalle.client.trader import AsyncTrader


def login_variables(port: AsyncTrader, symbol: str) -> dict[str, str]:
    return {"LASALLE_ADDRESS": port.address, "LASALLE_TOKEN": port.token, "LASALLE_SYMBOL": symbol}
