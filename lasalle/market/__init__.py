"""Seeded market makers and takers, which use only the public API."""

from lasalle.files.price_paths import read_price_path
from lasalle.market.market import Market
from lasalle.start_keys import MarketPlan

__all__ = ["Market", "MarketPlan", "read_price_path"]
