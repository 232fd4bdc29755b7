"""Which shard a request to matching belongs to."""

from typing import Any

from lasalle.client.network import Network
from lasalle_proto.v1 import matching_pb2 as pb
from lasalle_rulebook.symbol_hints import likely_root

# Longer text is no symbol, and must not fill the cache of symbols.
MAX_SYMBOL_LENGTH = 128

# These name no shard: the first means all of them, and the second whichever has the order.
EVERY = -1
SOME = -2


def body_of(command: pb.Command) -> Any:
    """Returns the request in a command. An empty command counts as an empty order."""
    return getattr(command, command.WhichOneof("command") or "new_order")


def shard_of(network: Network, request: Any, *, guesses: bool = True) -> int:
    """Returns a request's shard, or EVERY or SOME. Any shard can refuse one that has none."""
    match request:
        case pb.NewOrder():
            symbol = request.symbol
        case pb.Cancel() | pb.Replace() | pb.GetOrderRequest():
            if request.order_id:
                return network.shard_of_id(request.order_id)
            if not (symbol := request.symbol):
                return SOME
        case pb.BulkQuote():
            symbol = request.quotes[0].symbol if request.quotes else ""
        case pb.MassCancel():
            if not (symbol := request.symbol or request.product):
                return EVERY
        case pb.Unlock():
            if not (symbol := request.product):
                return EVERY
        case pb.Cross():
            symbol = request.exposed.symbol
        case pb.OffBookReport():
            symbol = request.legs[0].symbol if request.legs else ""
        case pb.OffBookAcceptance():
            return network.shard_of_id(request.reference)
        case pb.Correction():
            return network.shard_of_id(request.trade_id)
        case pb.StreamMarketDataRequest():
            symbol = request.product or request.symbol
        case pb.SessionEnd():
            symbol = ""
        case _:
            symbol = request.symbol
    symbol = symbol[:MAX_SYMBOL_LENGTH]
    shard = network.shard_of(symbol)
    if shard is None and guesses:
        # The shard of the product that was probably meant gives the best hint.
        shard = network.shard_of(likely_root(symbol, network.roots) or "")
    return shard or 0
