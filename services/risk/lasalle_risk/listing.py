"""What one shard lists on a Business Day, and the position levels that each contract counts to."""

from collections.abc import Container
from dataclasses import dataclass

from lasalle_proto.v1.common_pb2 import BusinessDay, Contract, Product
from lasalle_risk.alerts import ACCOUNTABILITY, POSITION_LIMIT
from lasalle_risk.participants import copied


@dataclass(frozen=True, slots=True)
class Level:
    """A number of contracts, net long or net short, past which an alert stands."""

    kind: str
    subject: str
    contracts: int


class Listing:
    def __init__(self, day: BusinessDay) -> None:
        self.day = copied(day)
        self.contracts: dict[str, Contract] = {}
        self.products: dict[str, Product] = {}
        self.clears_as: dict[str, str] = {}
        self._by_root = {listed.product.root: listed.product for listed in self.day.products}
        self._expiring: dict[tuple[str, str], Level] = {}
        self._weights: dict[str, dict[str, int]] = {}
        for product in self._by_root.values():
            future = self._by_root.get(product.underlying) if product.kind == "tas" else None
            self._weights.setdefault((future or product).pool, {})[product.root] = (
                product.pool_weight
            )
        for listed in self.day.products:
            for contract in listed.contracts:
                self._add(listed.product, contract)

    def levels(self, symbol: str, opened: "Listing", exempted: Container[str]) -> list[Level]:
        """The levels of a contract's pool, and of its expiry on the last day that opened."""
        product = self.products[symbol]
        pool = self._by_root.get(product.pool, product)
        expiry = (product.pool, self.contracts[symbol].final_settlement_date)
        levels = []
        # A person may be given a limit in a product that has none (Rule 412A(e)(ii)).
        if pool.position_limit or any(root in exempted for root in self.weights(pool.root)):
            levels.append(Level(POSITION_LIMIT, pool.root, pool.position_limit))
        if pool.accountability:
            levels.append(Level(ACCOUNTABILITY, pool.root, pool.accountability))
        if expiry in opened._expiring:
            levels.append(opened._expiring[expiry])
        return levels

    def weights(self, pool: str) -> dict[str, int]:
        """Returns the weight of each product whose positions count in a pool, TAS included."""
        return self._weights.get(pool, {})

    def _add(self, product: Product, contract: Contract) -> None:
        self.contracts[contract.symbol] = contract
        self.products[contract.symbol] = product
        self.clears_as[contract.symbol] = contract.underlying or contract.symbol
        # Rule 1202(d): a pool's contracts of one date share the level of its own product's.
        if contract.accountability and product.root == product.pool:
            level = Level(ACCOUNTABILITY, contract.symbol, contract.accountability)
            self._expiring[product.pool, contract.final_settlement_date] = level
