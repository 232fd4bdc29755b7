"""Lays each product's dated revisions over one another, and checks the result."""

import re
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

from lasalle_rulebook.dated import Dated, History
from lasalle_rulebook.errors import RulebookError, quoted
from lasalle_rulebook.model import Product
from lasalle_rulebook.reading import check, keys_of
from lasalle_rulebook.schema import ProductRevision, Revision, Terms
from lasalle_rulebook.value_kinds import ROOT_PATTERN, as_root

Values = dict[str, Any]

# These say which product it is, so `like` does not copy them.
_NOT_COPIED = ("name", "pool", "pool_weight", "last_expiry", "extra_months")
# Books, journals and positions already exist under these.
_FIXED = ("kind", "shard", "underlying", "multiplier", "pool", "pool_weight")


@dataclass(frozen=True)
class Resolved:
    """A product's history, and the values as written, for others to be `like`."""

    history: History
    written: Dated[Values]


def overlay(revisions: list[Revision], base: Dated[Values] | None = None) -> dict[date, Values]:
    """On each date of change, the base's values under those of every revision so far."""
    ordered = sorted(revisions, key=lambda revision: revision.start)
    changes = {}
    own: Values = {}
    for day in sorted({*(each.start for each in ordered), *(base.dates if base else ())}):
        while ordered and ordered[0].start == day:
            own |= ordered.pop(0).model_extra or {}
        changes[day] = (base.on(day) if base else {}) | own
    return changes


def add_products(
    known: dict[str, Resolved], tables: dict[str, list[Values]]
) -> dict[str, Resolved]:
    """The known products with a file's products added, or revised if they are known."""
    products = dict(known)
    by_root: dict[str, list[Values]] = {}
    for typed, entries in tables.items():
        by_root.setdefault(as_root(typed), []).extend(entries)
    for root, entries in by_root.items():
        _check_root(root, products)
        where = f"[[product.{root}]]"
        revisions = [check(ProductRevision, entry, where) for entry in entries]
        if not revisions:
            raise RulebookError(f"{where} needs at least one table.")
        products[root] = _resolve(root, sorted(revisions, key=lambda each: each.start), products)
    for root in by_root:
        _check_links(products[root].history, products)
    return products


def _resolve(root: str, revisions: list[ProductRevision], known: dict[str, Resolved]) -> Resolved:
    where = f"[[product.{root}]]"
    head = revisions[0]
    amendments = revisions if root in known else revisions[1:]
    if any(each.like for each in amendments):
        raise RulebookError(f"in {where}, like belongs only in a new product's first revision.")
    until = next((each.until for each in reversed(revisions) if each.until), None)
    if root in known:
        before = known[root].history
        if until or not all(before.is_listed(each.start) for each in revisions):
            raise RulebookError(
                f"in {where}, from must be a date on which {root} is listed, "
                "and until belongs only to a new product."
            )
        first, until, rule = before.first, before.until, before.product.values[0].rule
        base: Dated[Values] | None = known[root].written
    else:
        first, rule, base = head.start, head.rule, _model(where, head.like, known)
    if until and until <= revisions[-1].start:
        raise RulebookError(f"in {where}, until must be later than every from.")

    written = {day: each for day, each in overlay([*revisions], base).items() if day >= first}
    terms = {
        day: check(Terms, values, f"{where} from {day}", keys_of(ProductRevision))
        for day, values in written.items()
    }
    for day, each in terms.items():
        years = 10**each.year_digits - 1
        if any(month.year >= day.year + years for month in each.extra_months):
            raise RulebookError(
                f"in {where} from {day}, extra_months must be less than {years} years ahead, "
                "so that no two symbols are the same."
            )
    products = {day: _product(root, rule, each) for day, each in terms.items()}
    for key in _FIXED:
        if len({getattr(product, key) for product in products.values()}) > 1:
            raise RulebookError(f"in {where}, {key} must be the same on all dates.")
    return Resolved(History(root, first, until, Dated(terms), Dated(products)), Dated(written))


def _model(where: str, like: str, known: dict[str, Resolved]) -> Dated[Values] | None:
    if not like:
        return None
    if like not in known:
        raise RulebookError(f"in {where}, like must be one of {', '.join(known)}, not {like}.")
    written = known[like].written
    return Dated(
        {
            day: {key: value for key, value in written.on(day).items() if key not in _NOT_COPIED}
            for day in written.dates
        }
    )


def _product(root: str, rule: str, terms: Terms) -> Product:
    values: Values = dict(terms) | {
        "root": root,
        "rule": rule,
        "pool": terms.pool or root,
        "settlement_steps": tuple(terms.settlement_steps),
    }
    return Product(**{field.name: values[field.name] for field in fields(Product)})


def _check_root(root: str, known: dict[str, Resolved]) -> None:
    if not re.fullmatch(ROOT_PATTERN, root):
        raise RulebookError(
            f"a product's root must be 2 to 8 letters and digits that start with a letter, "
            f"not {quoted(root)}."
        )
    for other in known:
        shorter, longer = sorted((root, other), key=len)
        if re.fullmatch(rf"{shorter}\d[\dA-E]?", longer):
            raise RulebookError(
                f"[[product.{root}]] needs another root, "
                f"since {longer} reads as a week of {shorter}."
            )


def _check_links(history: History, products: dict[str, Resolved]) -> None:
    """One journal must see a product together with its underlying and its pool."""
    product = history.product.values[0]
    neighbors = {
        root: each.history.product.values[0]
        for root, each in products.items()
        if each.history.product.values[0].shard == product.shard
    }
    futures = [
        root
        for root, other in neighbors.items()
        if other.kind == "future"
        and root != product.root
        # A chain of linked settlements could be a loop.
        and (product.kind != "future" or not other.underlying)
    ]
    pools = [root for root, other in neighbors.items() if other.pool == root]
    for key, value, allowed in (
        ("underlying", product.underlying, futures),
        ("pool", product.pool, pools),
    ):
        if value and value not in allowed:
            raise RulebookError(
                f"in [[product.{product.root}]], {key} must be a product on shard {product.shard} "
                f"({', '.join(allowed)}), not {value}."
            )
