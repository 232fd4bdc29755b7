"""What each field of an inbound message may hold, and what a symbol names."""

import re

from lasalle_gateway.boe.session import Session
from lasalle_gateway.layouts import Values
from lasalle_gateway.listings import Instrument, Listings
from lasalle_proto.v1.common_pb2 import Product
from lasalle_rulebook.units import unit_of

# ASCII 33 to 126, without a comma, a semicolon or a bar.
_ID = r"[!-+\--:<-{}~]"
_ID_ADVICE = "visible characters but , ; |"
CLIENT_ID = re.compile(f"(?!~){_ID}+".encode())
_RULES = {
    name: (re.compile(pattern), advice)
    for names, pattern, advice in [
        ("ClOrdId OrigClOrdId", CLIENT_ID.pattern.decode(), f"{_ID_ADVICE} or a first ~"),
        ("QuoteUpdateId", f"{_ID}+", _ID_ADVICE),
        ("MassCancelId RiskStatusId", f"{_ID}*", _ID_ADVICE),
        ("OEOID", f"{_ID}{{3,}}", f"3 to 18 {_ID_ADVICE}"),
        ("Account", "[ -~]+", "1 to 16 printable characters"),
        ("ClearingAccount", f"({_ID}| )*", "printable, without , ; |"),
        ("Side", "[12]", "1 or 2"),
        ("OrdType", "[124]?", "1, 2 or 4"),
        ("TimeInForce", "[01346]?", "0, 1, 3, 4 or 6"),
        ("Capacity", "[CF]", "C or F"),
        ("CtiCode", "[1-4]", "1 to 4"),
        ("ManualOrderIndicator", "[YN]", "Y or N"),
        ("OpenClose", "[OCN]?", "O, C or N"),
        ("CustOrderHandlingInst", "[WYCGHD]?", "W, Y, C, G, H or D"),
        ("CountryCode", "([A-Z]{2})?", "two capitals"),
        ("FrequentTraderId", "[0-9A-Za-z]*", "letters and digits"),
        ("PreventMatch", "([NOB][FMN][0-9A-Za-z]?)?", "N, O or B, then F, M or N"),
        ("CancelOrigOnReject", "[YN]?", "Y or N"),
        ("SizeModifier", "R?", "R or NUL"),
        ("MassCancelInst", "[AF]([MSB\0]([NL\0]([BSC\0]([CP\0][AFO]?)?)?)?)?", "like FBNBCA"),
        ("RiskReset", "[SFCRID]+", "a mix of S, F and C"),
    ]
    for name in names.split()
}
# The code of a QuoteUpdateRejected or a ResetRiskAcknowledgement for each field that is wrong.
_FIELD_CODES = {
    "QuoteUpdate": {
        "ManualOrderIndicator": "O",
        "QuoteUpdateId": "Q",
        "Capacity": "c",
        "OEOID": "e",
        "CtiCode": "i",
        "OpenClose": "o",
        "Side": "s",
        "SizeModifier": "z",
    },
    "ResetRisk": {"RiskReset": "E"},
}


class Wrong(Exception):
    """A message is wrong in itself. `code` is the reply's, where the reason would give another."""

    def __init__(self, message: str, reason: str = "invalid_request", code: str = "") -> None:
        super().__init__(message)
        self.reason = reason
        self.code = code


class NotYet(Exception):
    """A message cannot be judged until the session's earlier ones have been answered."""


def check_fields(message_name: str, fields: Values) -> None:
    """Raises Wrong for the first field that breaks its rule."""
    for name, value in fields.items():
        if name in _RULES and not _RULES[name][0].fullmatch(value):
            code = _FIELD_CODES.get(message_name, {}).get(name, "")
            raise Wrong(f"{name} must be {_RULES[name][1]}.", code=code)


def shown(text: str) -> str:
    """Returns a field's text with nothing in it that a terminal or a log would act on."""
    return re.sub("[^ -~]", "?", text)


def efid_of(session: Session, clearing_firm: str) -> str:
    """Returns the EFID that a message is for, or raises Wrong if the session may not use it."""
    efid = clearing_firm or session.port.efid
    if efid not in session.efids:
        raise Wrong(f"The session has no EFID {shown(efid)}.", "unknown_efid")
    return efid


def find_instrument(listings: Listings, unit: int, symbol: str, maturity: int) -> Instrument:
    """Returns the instrument of an id, or of a product and a date, or raises Wrong."""
    if not maturity:
        instrument = listings.by_id.get(symbol.encode("latin-1"))
        if instrument is None:
            raise Wrong(f"Nothing has the id {shown(symbol)}.", "unknown_symbol")
    elif symbol not in listings.by_name:
        raise Wrong(f"There is no product {shown(symbol)}.", "unknown_symbol", "C")
    elif (instrument := listings.by_name[symbol].get(maturity)) is None:
        raise Wrong(f"No {symbol} contract expires on {maturity}.", "unknown_symbol", "B")
    _check_unit(instrument.root, unit)
    return instrument


def find_product(listings: Listings, unit: int, name: str) -> Product:
    if name not in listings.products:
        raise Wrong(f"There is no product {shown(name)}.", "unknown_symbol", "C")
    _check_unit(name, unit)
    return listings.products[name]


def _check_unit(root: str, unit: int) -> None:
    if unit_of(root) != unit:
        raise Wrong(f"{root} is in unit {unit_of(root)}, not {unit}.", "unknown_symbol")
