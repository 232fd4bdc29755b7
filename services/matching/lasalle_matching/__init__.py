"""The matching service: whether an order is accepted, and what trades."""


def is_compiled() -> bool:
    """Whether mypyc has compiled the engine. Interpreted, it gives the same results more slowly."""
    from lasalle_matching.engine import shard

    return not shard.__file__.endswith(".py")
