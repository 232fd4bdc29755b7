"""A shard's copy of the risk service's firms, ports, limits and persons."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.model.constants import UNLIMITED
from lasalle_matching.engine.model.firms import Efid, Firm, Port, Terms
from lasalle_matching.engine.model.listings import Listings
from lasalle_matching.engine.model.market import Market
from lasalle_matching.engine.model.risk_limits import Controls, ExecutionRate, Exposure
from lasalle_proto.v1 import risk_pb2 as risk
from lasalle_proto.v1.common_pb2 import ROLE_CLEARING_MEMBER, ROLE_TRADE_DESK, ROLE_TRADER
from lasalle_proto.v1.journal_pb2 import RiskRecord
from lasalle_rulebook.prices import SCALE

PARTIES: Final = (ROLE_TRADER, ROLE_CLEARING_MEMBER, ROLE_TRADE_DESK)
MILLISECOND: Final = 1_000_000


class Participants:
    def __init__(self, listings: Listings) -> None:
        self._listings = listings
        # The Trade Desk's ports belong to the firm with no name.
        self.firms: dict[str, Firm] = {"": Firm("", 0)}
        self.efids: dict[str, Efid] = {}
        self.ports: dict[str, Port] = {}
        # The ports that have asked to be guarded against the loss of the shard, or of drop copies.
        self.watching_engine: dict[str, Port] = {}
        self.watching_drops: dict[str, Port] = {}
        # The Business Day, which decides whether a party's coming net limits hold yet.
        self.date = ""
        self._firm_records: dict[str, risk.Firm] = {}
        self._port_records: dict[str, risk.Port] = {}
        self._persons: dict[str, risk.Person] = {}
        self._owners: dict[tuple[str, str], str] = {}
        self._holdings: dict[tuple[str, str], Exposure] = {}
        # The products in which anybody has a position limit: the product's, or a person's own.
        self.limited_products: set[str] = set()

    def apply(self, record: RiskRecord) -> None:
        """Adds or updates the firms, ports, limits and persons of a record."""
        for described in record.firms:
            self._firm_records[described.name] = described
            firm = self.firms.setdefault(described.name, self.firm(described.name))
            for name in described.efids:
                firm.efids[name] = self.efids.setdefault(name, Efid(name, firm))
        for port in record.ports:
            self._port_records[port.id] = port
            self._configure(port)
        for limits in record.limits:
            self.efids[limits.efid].limits[limits.product, limits.set_by] = limits
        for person in record.persons:
            self._persons[person.name] = person
        if record.persons:
            self._owners = {
                (account.firm, account.account): person.name
                for person in self._persons.values()
                for account in person.accounts
            }

    def as_record(self) -> RiskRecord:
        """Returns one record that does the work of all those applied so far."""
        return RiskRecord(
            firms=list(self._firm_records.values()),
            ports=list(self._port_records.values()),
            limits=[limits for efid in self.efids.values() for limits in efid.limits.values()],
            persons=list(self._persons.values()),
        )

    def firm(self, name: str) -> Firm:
        """Returns a firm, or a blank one with no orders if the shard has not yet read of it."""
        return self.firms.get(name) or Firm(name, len(self.firms))

    def port(self, port_id: str) -> Port:
        """Returns a port that risk has opened, or the Trade Desk's own, which is in no record."""
        port = self.ports.get(port_id)
        if port is None:
            firm = self.firms[port_id.partition("/")[0]]
            port = self.ports[port_id] = Port(port_id, firm, len(self.ports))
            port.role = ROLE_TRADE_DESK
            firm.ports.append(port)
        return port

    def controls(self, efid: Efid, market: Market) -> Controls:
        """Returns the Rule 513A limits in force on an EFID in a product."""
        controls = efid.controls.get(market.root)
        if controls is None:
            controls = efid.controls[market.root] = Controls(efid.name, market.root)
            self.tighten(controls)
        return controls

    def tighten(self, controls: Controls) -> None:
        """Sets each limit to the tightest that any party has set (Rule 513A(a))."""
        efid = self.efids[controls.efid_name]
        rules = self._listings.markets[controls.product].rules
        controls.order_size = rules.max_order_size or UNLIMITED
        controls.price_check = rules.price_check or UNLIMITED
        controls.market_check = rules.market_check or UNLIMITED
        controls.rates = []
        exposure = controls.exposure = efid.exposures.setdefault(rules.pool, Exposure())
        exposure.long_limit = UNLIMITED
        exposure.short_limit = UNLIMITED
        for party in PARTIES:
            # Rule 513A(o): where the clearing member has set no limit, it is zero.
            unset = 0 if party == ROLE_CLEARING_MEMBER else UNLIMITED
            size = self._setting(efid, rules.root, party, "order_size", unset)
            price = self._setting(efid, rules.root, party, "price_check", 0) or UNLIMITED
            market = self._setting(efid, rules.root, party, "market_check", 0) or UNLIMITED
            net_long = self._pooled(efid, rules.pool, party, "net_long", unset)
            net_short = self._pooled(efid, rules.pool, party, "net_short", unset)
            controls.order_size = min(controls.order_size, size)
            controls.price_check = min(controls.price_check, price)
            controls.market_check = min(controls.market_check, market)
            exposure.long_limit = min(exposure.long_limit, net_long)
            exposure.short_limit = min(exposure.short_limit, net_short)
            rate = self._setting(efid, rules.root, party, "execution_rate", 0)
            if rate:
                interval_ms = (
                    self._setting(efid, rules.root, party, "execution_interval_ms", 0) or 1000
                )
                controls.rates.append(ExecutionRate(rate, interval_ms * MILLISECOND))

    def holding(self, terms: Terms, market: Market) -> Exposure:
        """Returns the position of whoever owns the account of an order on those terms."""
        return self.holding_of(terms.efid.firm.name, terms.account, market)

    def holding_of(self, firm: str, account: str, market: Market) -> Exposure:
        """Returns the position of the account's owner, against that owner's position limit."""
        owner = self._owners.get((firm, account)) or self._owners.get((firm, "")) or firm
        pool = market.clears_as.rules.pool
        holding = self._holdings.get((owner, pool))
        if holding is None:
            holding = self._holdings[owner, pool] = Exposure()
            holding.long_limit = holding.short_limit = self._position_limit(owner, market)
        return holding

    def forget_holdings(self) -> None:
        """Drops every owner's position, and works out again which products have limits."""
        self._holdings = {}
        self.limited_products = {
            market.root
            for market in self._listings.markets.values()
            if market.position_limit
            or any(self._own_limits(person, market) for person in self._persons.values())
        }

    def _position_limit(self, owner: str, market: Market) -> int:
        """Returns the weighted limit that binds an owner in a product's pool."""
        of_product = market.position_limit * SCALE or UNLIMITED
        person = self._persons.get(owner)
        if person is None:
            return of_product
        return (
            UNLIMITED
            if person.alert_only
            else min(self._own_limits(person, market) or [of_product])
        )

    def _own_limits(self, person: risk.Person, market: Market) -> list[int]:
        """Returns a person's weighted limits in a pool, whichever of its products each names."""
        weighted: list[int] = []
        for exemption in person.exemptions:
            named = self._listings.markets.get(exemption.product)
            if named is not None and named.clears_as.rules.pool == market.clears_as.rules.pool:
                weighted.append(exemption.position_limit * named.weight)
        return weighted

    def _configure(self, described: risk.Port) -> None:
        port = self.port(described.id)
        port.configure(described)
        for watching, asked in (
            (self.watching_engine, port.settings.cancel_on_engine_disconnect != 0),
            (self.watching_drops, len(port.settings.drop_ports) != 0),
        ):
            if asked:
                watching[port.id] = port
            else:
                watching.pop(port.id, None)

    def _pooled(self, efid: Efid, pool: str, party: int, field: str, unset: int) -> int:
        """Returns a party's net limit on a pool, whichever of its products that was set on."""
        weighted: list[int] = []
        for market in self._listings.markets.values():
            limits = efid.limits.get((market.root, party))
            if market.rules.pool == pool and limits is not None:
                value = self._field(limits, field)
                if value is not None:
                    weighted.append(value * market.weight)
        return min(weighted) if weighted else self._setting(efid, "", party, field, unset) * SCALE

    def _setting(self, efid: Efid, product: str, party: int, field: str, unset: int) -> int:
        """Returns a party's limit in a product, or else its default for all, or else `unset`."""
        for scope in (product, ""):
            limits = efid.limits.get((scope, party))
            value = None if limits is None else self._field(limits, field)
            if value is not None:
                return value
        return unset

    def _field(self, limits: risk.Limits, name: str) -> int | None:
        """Returns a limit by its name as it holds today, or None if it is not set."""
        fields = list(limits.ListFields())
        if limits.HasField("coming") and limits.coming.business_day <= self.date:
            fields = [*limits.coming.ListFields(), *fields]
        for field, value in fields:
            if field.name == name:
                return int(value)
        return None
