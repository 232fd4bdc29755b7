"""One shard of the exchange, with no I/O, clock or randomness. mypyc compiles it."""
