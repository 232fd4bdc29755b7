"""The rules of CFE as dated data."""
