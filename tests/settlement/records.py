"""Hand-made timetables and shard records."""

from datetime import date, timedelta

from lasalle_proto.v1 import matching_pb2
from lasalle_proto.v1.common_pb2 import BusinessDay, Contract, Product, ProductDay
from lasalle_proto.v1.matching_pb2 import Attribution, Party, Top, Trade
from lasalle_rulebook.prices import parse_price
from lasalle_rulebook.times import parse_time

FRI, MON, TUE, WED, THU = (f"2026-11-{day}" for day in (13, 16, 17, 18, 19))


def product(root, multiplier, steps, **more):
    rules = {"kind": "future", "final_tick": parse_price("0.01")} | more
    return Product(
        root=root,
        multiplier=parse_price(multiplier),
        max_price=parse_price(99_999),
        settlement_steps=steps,
        settlement_window_seconds=60,
        **rules,
    )


VX_STEPS = ["vwap", "twap", "midpoint", "nearest"]
VX = product("VX", 1000, VX_STEPS, vwap_minimum=50, twap_width=parse_price("0.10"))
VXM = product("VXM", 100, ["linked"], underlying="VX")
VXT = product("VXT", 1000, [], underlying="VX", kind="tas")
IBHY = product("IBHY", 1000, ["midpoint", "nearest"])
VA = product("VA", 1, ["midpoint"])
MGTN = product(
    "MGTN",
    100,
    ["vwap", "twap", "index"],
    vwap_minimum=1,
    twap_width_percent=parse_price("0.25"),
    settlement_tick=parse_price("0.01"),
)
# Each contract's final settlement date, and when its trading ends if not at 08:00 that day.
LISTINGS = [
    (VX, {"X6": WED, "Z6": "2026-12-16", "F7": "2027-01-13", "G7": "2027-02-10"}),
    (VXM, {"X6": WED, "Z6": "2026-12-16"}),
    (VXT, {"Z6": "2026-12-16"}),
    (IBHY, {"Z6": "2026-12-01", "F7": "2027-01-04"}),
    (VA, {"X6": WED}),
    (MGTN, {"Z6": "2026-12-18", "F7": "2027-01-15", "G7": "2027-02-19"}),
]
TRADING_ENDS = {"VA/X6": f"{TUE} 15:15"}


def weekday_after(day, step=1):
    following = date.fromisoformat(day) + timedelta(step)
    return str(following) if following.weekday() < 5 else weekday_after(str(following), step)


def timetable(day):
    previous = weekday_after(day, -1)
    products = [
        ProductDay(
            product=rules,
            settlement_time=0 if rules.kind == "tas" else parse_time(f"{day} 15:00"),
            contracts=[
                one
                for month, expiry in months.items()
                if (one := contract(rules, month, expiry)).trading_ends > parse_time(day)
            ],
        )
        for rules, months in LISTINGS
    ]
    return BusinessDay(
        date=day,
        previous_date=previous,
        next_date=weekday_after(day),
        start=parse_time(f"{previous} 16:05"),
        opens=parse_time(f"{date.fromisoformat(day) - timedelta(1)} 17:00"),
        closes=parse_time(f"{day} 16:00"),
        products=products,
    )


def contract(rules, month, expiry):
    symbol = f"{rules.root}/{month}"
    return Contract(
        symbol=symbol,
        final_settlement_date=expiry,
        trading_ends=parse_time(TRADING_ENDS.get(symbol, f"{expiry} 08:00")),
        underlying=f"{rules.underlying}/{month}" if rules.kind == "tas" else "",
    )


def party(name):
    """From "FIRM" or "FIRM:ACCOUNT"."""
    firm, _, account = name.partition(":")
    return Party(port=f"{firm}/main", attribution=Attribution(account=account))


def trade(trade_id, time, symbol, quantity, price, buyer, seller, condition):
    return Trade(
        trade_id=trade_id,
        time=time,
        symbol=symbol,
        quantity=quantity,
        price=parse_price(price),
        buyer=party(buyer),
        seller=party(seller),
        condition=matching_pb2.TradeCondition.Value(f"TRADE_CONDITION_{condition.upper()}"),
    )


def top(symbol, bid, ask):
    return Top(
        symbol=symbol,
        bid=parse_price(bid or 0),
        bid_quantity=int(bid is not None),
        ask=parse_price(ask or 0),
        ask_quantity=int(ask is not None),
    )
