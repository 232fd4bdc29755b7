"""One shard of the exchange, with no I/O, clock or randomness. mypyc compiles it.

`shard.py` and `commands.py` are the way in. They call `rules/`, which decides, and `journal/`,
which writes and reads records. Those two call `changes/`, and all of them read `model/`.
"""
