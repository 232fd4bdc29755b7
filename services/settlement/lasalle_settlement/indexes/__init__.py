"""The indexes that give final settlement values, as pure functions on decimals."""
