"""The rules of CFE as dated data: products, hours, holidays and listings."""

from lasalle_rulebook.errors import RulebookError
from lasalle_rulebook.model import (
    BusinessDay,
    Contract,
    Holiday,
    Period,
    Phase,
    Product,
    ProductDay,
)
from lasalle_rulebook.rulebook import Rulebook

__all__ = [
    "BusinessDay",
    "Contract",
    "Holiday",
    "Period",
    "Phase",
    "Product",
    "ProductDay",
    "Rulebook",
    "RulebookError",
]
