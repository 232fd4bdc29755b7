"""Writes the tables of docs/products.md and docs/hours.md from the rule data.

A table stands between `<!-- table: NAME -->` and `<!-- end -->`. Run this after changing the data.
"""

import re
from calendar import month_name
from collections.abc import Callable, Iterable
from datetime import date, time
from pathlib import Path

from lasalle_rulebook.dated import History
from lasalle_rulebook.expiries import EXPIRY_RULES
from lasalle_rulebook.loading import built_in_data, load
from lasalle_rulebook.prices import format_price
from lasalle_rulebook.reading import keys_of
from lasalle_rulebook.schema import Terms
from lasalle_rulebook.yearly_days import YearlyDay

DOCS = [Path(__file__).parent.parent / "docs" / name for name in ("products.md", "hours.md")]
RULES = load(None)
DATA = built_in_data()
NONE = "none"

Columns = dict[str, Callable[[History, Terms], object]]


def table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    headings = list(headings)
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def by_product(columns: Columns, kinds: tuple[str, ...] = ("future", "tas", "option")) -> str:
    """A row for each product of those kinds, with its latest values."""
    latest = ((history, history.terms.values[-1]) for history in RULES.products.values())
    return table(
        ["Product", *columns],
        (
            [history.root, *(column(history, terms) for column in columns.values())]
            for history, terms in latest
            if terms.kind in kinds
        ),
    )


def number(scaled: int) -> str:
    return format_price(scaled).removesuffix(".00") if scaled else NONE


def percent(scaled: int) -> str:
    return format_price(scaled).rstrip("0").rstrip(".") + "%" if scaled else NONE


def size(contracts: int) -> str:
    return f"{contracts:,}" if contracts else NONE


def yes(flag: bool) -> str:
    return "yes" if flag else "no"


def span(start: time, end: time) -> str:
    return f"{start:%H:%M}-{end:%H:%M}"


def written(value: object) -> str:
    """A value as a TOML file holds it."""
    if isinstance(value, list):
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, time):
        return f'"{value:%H:%M}"'
    if isinstance(value, str) and not re.fullmatch(r"-?[\d.]+", value):
        return f'"{value}"'
    return str(value).lower()


def listing(terms: Terms) -> str:
    cycle = ", ".join(month_name[month][:3] for month in terms.cycle)
    if terms.cycle_year_step > 1:
        cycle += f" {terms.cycle_first_year}, then every {terms.cycle_year_step} years"
    parts = {
        "weekly": terms.weeks,
        "serial, off the cycle" if terms.serial_skips_cycle else "serial": terms.serial_months,
        f"of {cycle}": terms.cycle_months,
    }
    return "; ".join(f"{count} {what}" for what, count in parts.items() if count)


def trading_ends(terms: Terms) -> str:
    clock = (
        "the close" if terms.trading_ends > terms.regular_close else f"{terms.trading_ends:%H:%M}"
    )
    return f"{clock}, the Business Day before" if terms.trading_ends_day_before else clock


def limits(terms: Terms) -> str:
    if not terms.upper_limit:
        return NONE
    when = f"steps of {percent(terms.ladder_step)}" if terms.ladder_step else "extended hours"
    return f"+{percent(terms.upper_limit)} -{percent(terms.lower_limit)}, {when}"


def steps(terms: Terms) -> str:
    width = number(terms.twap_width) if terms.twap_width else percent(terms.twap_width_percent)
    details = {
        "vwap": f" ({terms.settlement_window_seconds} s, at least {terms.vwap_minimum})",
        "twap": f" (at most {width} wide)",
        "linked": f" ({terms.underlying})",
    }
    return ", ".join(step + details.get(step, "") for step in terms.settlement_steps)


def extended(terms: Terms) -> str:
    overnight = span(RULES.exchange.values[-1].evening_open, terms.regular_open)
    if terms.extended_hours != "both":
        return overnight if terms.extended_hours == "overnight" else NONE
    minutes = terms.regular_close.hour * 60 + terms.regular_close.minute + terms.pause_minutes
    return f"{overnight}, {span(time(*divmod(minutes, 60)), terms.extended_close)}"


def yearly(rule: YearlyDay) -> str:
    if rule.day == "good friday":
        return "Two days before Easter"
    month = month_name[rule.month]
    day = f"{rule.day} {month}" if isinstance(rule.day, int) else f"{rule.day.title()} of {month}"
    since = f", from {rule.first_year}" if "first_year" in rule.model_fields_set else ""
    return day + (f", plus {rule.days_after} day" if rule.days_after else "") + since


def revision_row(revision: dict[str, object]) -> list[object]:
    values = (f"`{k} = {written(v)}`" for k, v in revision.items() if k not in ("from", "rule"))
    return [revision["from"], revision["rule"], ", ".join(values)]


def product_changes() -> str:
    """Each revision, with what it replaced."""
    rows = []
    for root, revisions in DATA.product.items():
        terms = RULES.products[root].terms
        for revision in revisions[1:]:
            day, rule, values = revision_row(revision)
            assert isinstance(day, date)
            before = terms.values[terms.dates.index(day) - 1]
            old = (held(before, key) for key in revision if key in Terms.model_fields)
            rows.append([day, root, rule, values, ", ".join(old)])
    return table(["From", "Product", "Rule", "New values", "Before"], sorted(rows))


def held(terms: Terms, key: str) -> str:
    value = getattr(terms, key)
    if "decimals" in keys_of(Terms)[key] and value:
        return f"`{number(value)}`"
    return "unset" if value in (None, "") else f"`{written(value)}`"


def product_keys() -> str:
    defaults = Terms.model_construct()
    return table(
        ["Key", "Allowed", "Default"],
        (
            [f"`{key}`", allowed, held(defaults, key) if hasattr(defaults, key) else "required"]
            for key, allowed in keys_of(Terms).items()
        ),
    )


TABLES = {
    "products": by_product(
        {
            "Name": lambda _, t: t.name,
            "Rule": lambda h, _: h.product.values[0].rule,
            "Shard": lambda _, t: t.shard,
            "First Business Day": lambda h, _: h.first,
            "Last Business Day": lambda h, _: RULES.calendar.before(h.until) if h.until else "",
        }
    ),
    "prices": by_product(
        {
            "Multiplier": lambda _, t: number(t.multiplier),
            "Tick": lambda _, t: number(t.tick),
            "Spread tick": lambda _, t: number(t.spread_tick),
            "Leg tick": lambda _, t: number(t.leg_tick) if t.spread_tick else NONE,
            "Block tick": lambda _, t: number(t.block_tick),
            "Lowest price": lambda _, t: number(t.min_price),
            "Highest price": lambda _, t: number(t.max_price),
        }
    ),
    "listings": by_product(
        {
            "Listed": lambda _, t: listing(t),
            "Final settlement date": lambda _, t: f"`{t.expiry}`",
            "Trading ends": lambda _, t: trading_ends(t),
        },
        ("future",),
    ),
    "expiries": table(
        ["`expiry`", "Final settlement date"],
        ([f"`{name}`", rule.description] for name, rule in EXPIRY_RULES.items()),
    ),
    "orders": by_product(
        {
            "Market orders": lambda _, t: t.market_orders,
            "GTC, GTD": lambda _, t: yes(t.good_till),
            "Largest order": lambda _, t: size(t.max_order_size),
            "Price limits": lambda _, t: limits(t),
            "Limit check": lambda _, t: percent(t.price_check),
            "Market check": lambda _, t: percent(t.market_check),
            "Threshold Width": lambda _, t: percent(t.threshold_width),
            "No-bust range": lambda _, t: percent(t.no_bust_range),
            "Halt minutes": lambda _, t: t.halt_minutes or "exempt",
        },
        ("future", "tas"),
    ),
    "blocks": by_product(
        {
            "Block": lambda _, t: size(t.block_minimum),
            "Other legs": lambda _, t: size(t.block_leg_minimum),
            "Strip": lambda _, t: (
                size(t.block_strip_minimum).replace(NONE, "by its legs")
                if t.block_strips
                else "refused"
            ),
            "Derived": lambda _, t: t.derived_blocks,
            "ECRP": lambda _, t: yes(t.ecrp),
            "Cross": lambda _, t: t.cross_minimum,
        },
        ("future", "tas"),
    ),
    "positions": by_product(
        {
            "Counts toward": lambda h, t: f"{t.pool} at {number(t.pool_weight)}" if t.pool else "",
            "Limit": lambda _, t: size(t.position_limit),
            "Accountability": lambda _, t: size(t.accountability),
            "Expiring, from Friday": lambda _, t: size(t.accountability_from_friday),
            "Expiring, from the day before": lambda _, t: size(t.accountability_from_day_before),
            "Reportable position": lambda _, t: t.reportable_position,
            "Reportable volume": lambda _, t: t.reportable_volume,
        },
        ("future",),
    ),
    "settlement": by_product(
        {
            "Time": lambda _, t: f"{t.settlement_time or t.regular_close:%H:%M}",
            "Half day": lambda _, t: f"{t.early_settlement_time or t.early_close:%H:%M}",
            "Steps": lambda _, t: steps(t),
            "Daily price rounds to": lambda _, t: number(t.settlement_tick),
            "Final price rounds to": lambda _, t: number(t.final_tick),
        },
        ("future",),
    ),
    "changes": product_changes(),
    "hours": by_product(
        {
            "Regular": lambda _, t: span(t.regular_open, t.regular_close),
            "Extended": lambda _, t: extended(t),
            "Half day ends": lambda _, t: f"{t.early_close:%H:%M}",
            "Holiday sessions": lambda _, t: yes(t.holiday_sessions and t.extended_hours != NONE),
        }
    ),
    "exchange": table(["From", "Rule", "Values"], map(revision_row, DATA.exchange)),
    "holidays": table(
        ["Holiday", "Date", "If on a Saturday", "Holiday session ends"],
        (
            [
                each.name,
                yearly(each),
                ("Friday" if each.kept_on_friday else "not observed")
                if isinstance(each.day, int)
                else "",
                f"{each.session_close:%H:%M}" if each.session_close else "no session",
            ]
            for each in RULES.calendar.holidays
        ),
    ),
    "half-days": table(
        ["Half day", "Date"], ([each.name, yearly(each)] for each in RULES.calendar.half_days)
    ),
    "special-days": table(
        ["Date", "Kind", "For"],
        sorted(
            [entry["date"], f"`{kind}`", entry.get("name", "")]
            for kind in ("closure", "early_close", "good_friday_session", "mourning")
            for entry in getattr(DATA, kind)
        ),
    ),
    "product-keys": product_keys(),
}


def with_tables(text: str) -> str:
    """The page with each of its tables written afresh."""
    return re.sub(
        r"(<!-- table: (\S+) -->\n).*?(<!-- end -->)",
        lambda found: f"{found[1]}\n{TABLES[found[2]]}\n{found[3]}",
        text,
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    for page in DOCS:
        page.write_text(with_tables(page.read_text(encoding="utf-8")), encoding="utf-8")
