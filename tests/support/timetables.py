"""Short forms of the rulebook's answers, for comparing whole lists."""

from lasalle_rulebook import Phase


def starts(periods):
    """Each period as "Mon 10:30 cancel_only"."""
    return [f"{period.start:%a %H:%M} {period.phase}" for period in periods]


def trading(periods):
    """The trading hours alone, as "Sun 17:00-Mon 10:30 extended"."""
    return [
        f"{period.start:%a %H:%M}-{period.end:%a %H:%M} {period.phase}"
        for period in periods
        if period.phase in (Phase.EXTENDED, Phase.REGULAR)
    ]


def product_day(rulebook, root, day, seed=None):
    """One product's part of a Business Day's timetable."""
    products = rulebook.timetable(day, seed).products
    return next(each for each in products if each.product.root == root)
