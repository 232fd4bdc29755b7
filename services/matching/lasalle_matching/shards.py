"""The shards that this process serves, and which of them a request belongs to."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from typing import TypeVar

from lasalle_matching.core import ShardCore
from lasalle_matching.engine.commands import is_same
from lasalle_matching.engine.model.constants import ID_STEP
from lasalle_matching.engine.model.recent_outcomes import Reply
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.contracts_traded import MAX_SYMBOL_LENGTH
from lasalle_matching.engine.rules.refusals import Refused
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.risk_pb2 import PortSettings
from lasalle_rulebook.symbol_hints import likely_root
from lasalle_rulebook.symbols import root_of
from lasalle_runtime.errors import Refusal, Unavailable, invalid
from lasalle_runtime.journal.journaled_state import JournaledState
from lasalle_runtime.journal.node import Node
from lasalle_runtime.names import SHARDS
from lasalle_runtime.serving.access import Caller

T = TypeVar("T")

REMEMBERED_SYMBOLS = 4096


class Shards:
    def __init__(self, nodes: Mapping[int, Node[ShardCore]], roots: Mapping[str, int]) -> None:
        self.nodes = nodes
        self._roots = roots
        self._product_of = lru_cache(REMEMBERED_SYMBOLS)(partial(_product_of, roots))

    def node(self, shard: int) -> Node[ShardCore]:
        """Returns a shard's node, or refuses if it does not exist or is served elsewhere."""
        if shard >= SHARDS:
            raise invalid(f"The shards are 0 to {SHARDS - 1}.")
        if shard not in self.nodes:
            raise Unavailable(f"Shard {shard} is served elsewhere; GetDirectory has its address.")
        return self.nodes[shard]

    def served(self) -> list[int]:
        """Returns the shards that this process writes, or is about to."""
        served = [shard for shard, node in self.nodes.items() if not node.standing_by]
        if not served:
            raise Unavailable("This process is a standby; GetDirectory has the active one.")
        return served

    def wake(self) -> None:
        """Has each shard take a turn now, though it has no command."""
        for node in self.nodes.values():
            with suppress(Unavailable):
                node.term.submit(lambda _: None)

    def settings_of(self, port_id: str) -> PortSettings:
        """Returns a port's settings, or the defaults while no shard here can say."""
        for shard, node in self.nodes.items():
            if node.serving and (port := self._state(shard).participants.ports.get(port_id)):
                return port.settings
        return PortSettings()

    async def inspect(self, shard: int, question: Callable[[State, int], T]) -> T:
        """Returns the answer to a question on a shard's confirmed state and its position."""

        def ask(journaled: JournaledState[ShardCore]) -> T:
            journaled.core.check_timetable()
            try:
                return question(journaled.core.state, journaled.position)
            except Refused as refused:
                rejection = refused.rejection
                raise Refusal(rejection.reason, rejection.message, rejection.rule) from None

        return await self.node(shard).term.inspect(ask)

    def of_command(self, command: api.Command, caller: Caller) -> list[int]:
        """Returns a command's shard, or all for a mass cancel or unlock of every product."""
        match command.WhichOneof("command"):
            case "new_order":
                symbol = command.new_order.symbol
            case "cancel" | "replace" as kind:
                request: api.Cancel | api.Replace = getattr(command, kind)
                # A client order id may have come to name an order in another shard since.
                answered = list(self._replies(caller.port, request.request_id))[:1]
                return answered or [self.of_order(request, caller.firm)]
            case "bulk_quote":
                symbol = next((quote.symbol for quote in command.bulk_quote.quotes), "")
            case "mass_cancel":
                symbol = command.mass_cancel.symbol or command.mass_cancel.product
                if not symbol:
                    return self._every(caller.port, command.mass_cancel.request_id, command)
            case "unlock":
                symbol = command.unlock.product
                if not symbol:
                    return self._every(caller.port, command.unlock.request_id, command)
            case "cross":
                symbol = command.cross.exposed.symbol
            case "off_book_report":
                symbol = next((leg.symbol for leg in command.off_book_report.legs), "")
            case "off_book_acceptance":
                return [self._of_id(command.off_book_acceptance.reference)]
            case "correction":
                return [self._of_id(command.correction.trade_id)]
            case "spread_definition":
                symbol = command.spread_definition.symbol
            case _:
                symbol = command.price_limit_change.symbol
        return [self.of_symbol(symbol)]

    def of_symbol(self, symbol: str) -> int:
        """Returns a symbol's shard. One of no product goes where it will get the best hint."""
        root, is_guess = self._product_of(symbol[:MAX_SYMBOL_LENGTH])
        if not is_guess:
            return self._roots[root]
        served = self.served()
        likely = self._roots.get(root, served[0])
        return likely if likely in served else served[0]

    def of_order(self, request: api.Cancel | api.Replace | api.GetOrderRequest, firm: str) -> int:
        """Returns an order's shard: by its id, its symbol, or else its client order id."""
        if request.order_id:
            return self._of_id(request.order_id)
        if request.symbol:
            return self.of_symbol(request.symbol)
        best, found = 0, self.served()[0]
        for shard in self.served():
            state = self._state(shard)
            owner = state.participants.firm(firm)
            # A query may name a session's order, but another port's command may not.
            is_query = isinstance(request, api.GetOrderRequest)
            find = state.orders.look_up if is_query else state.orders.with_client_id
            order = find(owner, request.client_order_id)
            merit = 0 if order is None else 2 if order.leaves else 1
            if merit > best:
                best, found = merit, shard
        return found

    def _of_id(self, number: int) -> int:
        """Returns the shard that an id's last digit names, or any shard if it names none."""
        return number % ID_STEP if number % ID_STEP < SHARDS else self.served()[0]

    def _every(self, port_id: str, request_id: str, command: api.Command) -> list[int]:
        """Returns every shard, or only one that will refuse the request id, so that none acts."""
        for shard, reply in self._replies(port_id, request_id).items():
            _, fingerprint = reply.answer(request_id)
            if not is_same(command, fingerprint):
                return [shard]
        return self.served()

    def _replies(self, port_id: str, request_id: str) -> dict[int, Reply]:
        """Returns the reply of each shard that has already answered a request id."""
        replies = {}
        for shard, node in self.nodes.items():
            port = self._state(shard).participants.ports.get(port_id) if node.serving else None
            if port is not None and (reply := port.recent_outcomes.find(request_id)):
                replies[shard] = reply
        return replies

    def _state(self, shard: int) -> State:
        return self.nodes[shard].term.state.core.state


def _product_of(roots: Mapping[str, int], symbol: str) -> tuple[str, bool]:
    """Returns a symbol's product, or else the likeliest or none, and whether that is a guess."""
    root = root_of(symbol, roots)
    return (likely_root(symbol, roots) or "", True) if root is None else (root, False)
