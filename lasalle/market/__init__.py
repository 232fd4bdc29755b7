"""Seeded market makers and takers, which use only the public API."""

from lasalle.market.market import Market, MarketPlan
from lasalle.market.path import read_price_path

__all__ = ["Market", "MarketPlan", "read_price_path"]
