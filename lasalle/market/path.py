"""Checks a price path against the contracts that are listed."""

from collections.abc import Mapping

from lasalle.client.records.settlement import DailySummary
from lasalle.files.price_paths import Point


def check_decade(paths: Mapping[str, list[Point]], listed: DailySummary) -> None:
    """Refuses a point that belongs to the contract of the same symbol ten years away."""
    for contract in listed.contracts:
        expiry = contract.final_settlement_date
        # A symbol with two digits for its year does not come back.
        if contract.symbol[-2:].isdigit():
            continue
        for point in paths.get(contract.symbol, ()):
            # A contract trades in its own year and the one before.
            if point.time.year - expiry.year in (-11, -10, 9, 10):
                raise ValueError(
                    f"The price path has {point.symbol} on {point.time.date()}, but the listed "
                    f"{contract.symbol} expires on {expiry}. Correct the date, or start the "
                    "exchange at that time."
                )
