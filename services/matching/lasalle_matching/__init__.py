"""The matching service: whether an order is accepted, and what trades."""
