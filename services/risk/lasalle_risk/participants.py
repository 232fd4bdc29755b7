"""Who may trade and up to what limit: the firms, ports, limits and persons now in force."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeVar

from google.protobuf.message import Message

from lasalle_proto.v1.journal_pb2 import Credential, RiskRecord
from lasalle_proto.v1.risk_pb2 import Firm, FirmList, Limits, Person, Port
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbol_hints import root_hint
from lasalle_runtime.errors import Refusal
from lasalle_runtime.serving.access import DESK_PORT, Caller

M = TypeVar("M", bound=Message)


def copied(message: M) -> M:
    """A copy without fields of unknown number, which does not keep its parent in memory."""
    copy = type(message)()
    copy.CopyFrom(message)
    copy.DiscardUnknownFields()
    return copy


class Participants:
    """Kill switches are not here: each shard keeps its block, and ends it with its own day."""

    def __init__(self, roots: Iterable[str]) -> None:
        self._roots = tuple(roots)
        self.firms: dict[str, Firm] = {}
        self.unlimited_firms: set[str] = set()
        self.efids: set[str] = set()
        self.ports: dict[str, Port] = {}
        self.port_counts: Counter[str] = Counter()
        self.credentials: dict[bytes, str] = {}
        self._passwords: list[Credential] = []
        # By EFID, product and the party that set them.
        self.limits: dict[tuple[str, str, int], Limits] = {}
        self.persons: dict[str, Person] = {}
        # The person who names each firm and account.
        self.owners: dict[tuple[str, str], str] = {}

    def apply(self, record: RiskRecord) -> None:
        for firm in record.firms:
            self.firms[firm.name] = copied(firm)
            self.efids.update(firm.efids)
            # Only a firm created unlimited has limits in the record that creates it.
            if record.limits:
                self.unlimited_firms.add(firm.name)
        for port in record.ports:
            self.port_counts[port.firm] += port.id not in self.ports
            self.ports[port.id] = copied(port)
        for credential in record.credentials:
            if credential.password_hash:
                self._passwords.append(copied(credential))
            else:
                self.credentials[credential.token_hash] = credential.port
        for limits in record.limits:
            self.limits[limits.efid, limits.product, limits.set_by] = copied(limits)
        for person in record.persons:
            for account in self.person(person.name).accounts:
                del self.owners[account.firm, account.account]
            self.persons[person.name] = copied(person)
            for account in person.accounts:
                self.owners[account.firm, account.account] = person.name

    def as_record(self) -> RiskRecord:
        return RiskRecord(
            firms=self.firms.values(),
            ports=self.ports.values(),
            credentials=[
                Credential(port=port, token_hash=token_hash)
                for token_hash, port in self.credentials.items()
            ]
            + self._passwords,
            limits=self.limits.values(),
            persons=self.persons.values(),
        )

    def seen_by(self, caller: Caller) -> FirmList:
        firms = [firm for firm in self.firms.values() if caller.may_see(firm.name)]
        efids = {efid for firm in firms for efid in firm.efids}
        return FirmList(
            firms=firms,
            ports=[port for port in (DESK_PORT, *self.ports.values()) if caller.may_see(port.firm)],
            limits=[limits for limits in self.limits.values() if limits.efid in efids],
        )

    def firm(self, name: str) -> Firm:
        return _known(self.firms, name, "firm")

    def port(self, port_id: str) -> Port:
        return DESK_PORT if port_id == DESK_PORT.id else _known(self.ports, port_id, "port")

    def product(self, typed: str) -> str:
        root = typed.strip().upper()
        if root not in self._roots:
            message = f"There is no product {quoted(typed)}.{root_hint(root, self._roots)}"
            raise Refusal("unknown_symbol", message)
        return root

    def person(self, name: str) -> Person:
        return self.persons.get(name) or Person(name=name)

    def owner(self, firm: str, account: str) -> str:
        """The person with whose positions an account's are aggregated (Rule 412(e))."""
        return self.owners.get((firm, account)) or self.owners.get((firm, ""), firm)

    def carriers(self, person: str) -> list[str]:
        """The firms at which a person has accounts."""
        firms = {account.firm for account in self.person(person).accounts}
        if person in self.firms and self.owner(person, "") == person:
            firms.add(person)
        return sorted(firms)

    def exemption(self, person: str, product: str) -> int | None:
        granted = self.persons[person].exemptions if person in self.persons else ()
        return next((one.position_limit for one in granted if one.product == product), None)


def _known(items: Mapping[str, M], name: str, kind: str) -> M:
    if name not in items:
        raise Refusal(f"unknown_{kind}", f"There is no {kind} {quoted(name)}.")
    return items[name]
