"""Python's cycle collector, in a process that runs nothing but a service."""

import gc

# By default it runs after every 700 new objects, and a batch of orders makes more than that.
NEW_OBJECTS = 20_000


def tune_collector() -> None:
    gc.freeze()
    gc.set_threshold(NEW_OBJECTS)
