"""Rules 412 and 412A: each person's net position against each level, in one shard."""

from lasalle_proto.v1.risk_pb2 import Alert
from lasalle_risk.alerts import POSITION_LIMIT, Key, new_alert
from lasalle_risk.listing import Level, Listing
from lasalle_risk.participants import Participants
from lasalle_rulebook.prices import SCALE

# A firm, one of its accounts, and a contract.
Holding = tuple[str, str, str]


class Exposure:
    """It follows from the positions, and is built anew when the levels or the persons change."""

    def __init__(self, participants: Participants, listing: Listing, opened: Listing) -> None:
        self._participants = participants
        self._listing = listing
        persons = participants.persons.values()
        exempted = {exemption.product for person in persons for exemption in person.exemptions}
        self._counts_to = {
            symbol: (product.pool_weight, listing.levels(symbol, opened, exempted))
            for symbol, product in listing.products.items()
        }
        # In 0.0001 of a contract of the pool.
        self._net: dict[Key, int] = {}
        self._moved: dict[Key, Level] = {}
        self._over: set[Key] = set()

    def add(self, holding: Holding, quantity: int) -> None:
        firm, account, symbol = holding
        person = self._participants.owner(firm, account)
        weight, levels = self._counts_to[symbol]
        for level in levels:
            key = (level.kind, person, level.subject)
            self._net[key] = self._net.get(key, 0) + quantity * weight
            self._moved[key] = level

    def crossings(self) -> dict[Key, Alert | None]:
        """The alert for each level passed since the last call, and None for each regained."""
        found: dict[Key, Alert | None] = {}
        for key, level in self._moved.items():
            _, person, subject = key
            allowed = level.contracts * SCALE
            if level.kind == POSITION_LIMIT:
                allowed = self._own_limit(person, subject) or allowed
            is_over = 0 < allowed < abs(self._net[key])
            if is_over and key not in self._over:
                self._over.add(key)
                found[key] = new_alert(key, allowed // SCALE, self._participants.carriers(person))
            elif not is_over and key in self._over:
                self._over.remove(key)
                found[key] = None
        self._moved.clear()
        return found

    def _own_limit(self, person: str, pool: str) -> int:
        """Returns a person's tightest weighted limit in any product of a pool, or 0 if none."""
        weighted = (
            (self._participants.exemption(person, root) or 0) * weight
            for root, weight in self._listing.weights(pool).items()
        )
        return min(filter(None, weighted), default=0)
