"""Rules 412 and 412A: each person's net position against each level, in one shard."""

from collections.abc import Iterable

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
        for key, level, weight in self._levels(holding):
            self._net[key] = self._net.get(key, 0) + quantity * weight
            self._moved[key] = level

    def could_cross(self, volumes: Iterable[tuple[Holding, int]]) -> bool:
        """Whether trading so much, in any order and direction, could pass or regain a level."""
        swings: dict[Key, int] = {}
        for holding, volume in volumes:
            for key, level, weight in self._levels(holding):
                swings[key] = swings.get(key, 0) + volume * weight
                allowed = self._allowed(key, level)
                if allowed and abs(abs(self._net.get(key, 0)) - allowed) <= swings[key]:
                    return True
        return False

    def crossings(self) -> dict[Key, Alert | None]:
        """The alert for each level passed since the last call, and None for each regained."""
        found: dict[Key, Alert | None] = {}
        for key, level in self._moved.items():
            allowed = self._allowed(key, level)
            is_over = 0 < allowed < abs(self._net[key])
            if is_over and key not in self._over:
                self._over.add(key)
                found[key] = new_alert(key, allowed // SCALE, self._participants.carriers(key[1]))
            elif not is_over and key in self._over:
                self._over.remove(key)
                found[key] = None
        self._moved.clear()
        return found

    def _levels(self, holding: Holding) -> list[tuple[Key, Level, int]]:
        """Returns each level that a holding counts toward, with its key and the weight."""
        firm, account, symbol = holding
        person = self._participants.owner(firm, account)
        weight, levels = self._counts_to[symbol]
        return [((level.kind, person, level.subject), level, weight) for level in levels]

    def _allowed(self, key: Key, level: Level) -> int:
        """Returns the weighted position at which a level is reached, or 0 if there is none."""
        kind, person, subject = key
        own = self._own_limit(person, subject) if kind == POSITION_LIMIT else 0
        return own or level.contracts * SCALE

    def _own_limit(self, person: str, pool: str) -> int:
        """Returns a person's tightest weighted limit in any product of a pool, or 0 if none."""
        weighted = (
            (self._participants.exemption(person, root) or 0) * weight
            for root, weight in self._listing.weights(pool).items()
        )
        return min(filter(None, weighted), default=0)
