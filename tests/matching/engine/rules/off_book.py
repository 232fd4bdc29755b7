"""Reports and accepts trades off the book, on a Floor."""

from lasalle_proto.v1 import matching_pb2 as api
from tests.support.floor import VX, price

BLOCK = (VX, 200, "20.005")
RELATED = {"identity": "A swap", "quantity": "1", "price": "20"}


def report(floor, *legs, **fields):
    """A reports that it buys from B."""
    floor.port("B")
    request = api.OffBookReport(side=api.SIDE_BUY, contra_firm="B", **fields)
    for symbol, quantity, limit in legs:
        request.legs.add(symbol=symbol, quantity=quantity, price=price(limit))
    return floor.send("A", off_book_report=request)


def accept(floor, reported, firm="B"):
    return floor.send(firm, off_book_acceptance={"reference": reported.reference})
