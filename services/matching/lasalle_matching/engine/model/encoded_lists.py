"""Finds the items of a serialized Commands or Outcomes, which costs far less than parsing it.

Protobuf writes them first, each as the tag 0x0A, its length in base 128, and its body.
"""

from __future__ import annotations

from typing import Final

ITEM_TAG: Final = 0x0A


def has_item(encoded: bytes, at: int) -> bool:
    """Whether an item begins at a place where one may."""
    return at < len(encoded) and encoded[at] == ITEM_TAG


def body_start(encoded: bytes, at: int) -> int:
    """Returns where the body of the item at that place begins."""
    at += 1
    while encoded[at] >= 0x80:
        at += 1
    return at + 1


def item_end(encoded: bytes, at: int) -> int:
    """Returns where the item at that place ends."""
    length = 0
    shift = 0
    while True:
        at += 1
        digit = encoded[at]
        length |= (digit & 0x7F) << shift
        if digit < 0x80:
            return at + 1 + length
        shift += 7
