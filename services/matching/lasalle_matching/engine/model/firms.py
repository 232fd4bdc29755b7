"""Who sends orders: a firm, its EFIDs and its ports, and the terms that a port sends them on."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.model.constants import NO_PREVENTION, UNLIMITED
from lasalle_matching.engine.model.recent_outcomes import RecentOutcomes
from lasalle_matching.engine.model.risk_limits import Controls, Exposure
from lasalle_proto.v1 import risk_pb2 as risk
from lasalle_proto.v1.journal_pb2 import Lockout
from lasalle_proto.v1.matching_pb2 import Attribution, OrderOptions

SHARED_TERMS: Final = 1000


class Firm:
    """A Trading Privilege Holder. Its `number` counts from 0 in this shard, and is never stored."""

    def __init__(self, name: str, number: int) -> None:
        self.name = name
        self.number = number
        self.efids: dict[str, Efid] = {}
        self.ports: list[Port] = []
        self.lockouts: list[Lockout] = []
        self.open_count = 0


class Efid:
    """An Executing Firm ID, which is what Rule 513A's limits are set on."""

    def __init__(self, name: str, firm: Firm) -> None:
        self.name = name
        self.firm = firm
        # By product and the role that set them.
        self.limits: dict[tuple[str, int], risk.Limits] = {}
        self.controls: dict[str, Controls] = {}
        # By pool.
        self.exposures: dict[str, Exposure] = {}
        # By product: the execution rate counts only trades after this one.
        self.rate_resets: dict[str, int] = {}


class Port:
    """One of a firm's logins. Its `number` counts from 0 in this shard, and is never stored."""

    def __init__(self, port_id: str, firm: Firm, number: int) -> None:
        self.id = port_id
        self.firm = firm
        self.number = number
        self.efid = ""
        self.role = 0
        self.kind = 0
        self.revoked = False
        # It is reached through the gateway, where CFE's protocols are stricter in a few points.
        self.is_session = False
        self.settings = risk.PortSettings()
        self.ends_orders_with_segment = False
        self.prevents_matches = False
        self.order_rate = UNLIMITED
        # The second in which its messages are being counted against the order rate.
        self.window_start = 0
        self.window_count = 0
        self.recent_outcomes = RecentOutcomes()
        # How many of its reports and crosses are waiting.
        self.pending_count = 0
        self._terms: dict[bytes, Terms] = {}
        self._parties: dict[bytes, Terms] = {}

    def configure(self, port: risk.Port) -> None:
        """Takes on the role and settings that the risk service has published."""
        self.efid = port.efid
        self.role = port.role
        self.kind = port.kind
        self.revoked = port.revoked
        self.is_session = port.HasField("boe")
        self.settings = port.settings
        self.ends_orders_with_segment = port.settings.cancel_day_orders_at_segment_end
        self.prevents_matches = port.settings.quote_prevention.mode != 0
        self.order_rate = min(
            port.max_order_rate or UNLIMITED, port.settings.order_rate or UNLIMITED
        )

    def known_terms(self, encoded: bytes) -> Terms | None:
        """Returns the terms of a serialized OrderOptions, if the port has used them lately."""
        return self._terms.get(encoded)

    def terms(self, encoded: bytes, efid: str) -> Terms:
        """Returns the terms of a serialized OrderOptions, whose EFID is the firm's or empty."""
        terms = self._terms.get(encoded)
        if terms is None:
            if len(self._terms) >= SHARED_TERMS:
                self._terms.clear()
            terms = Terms(self, self.firm.efids[efid or self.efid], encoded)
            self._terms[encoded] = terms
        return terms

    def party_terms(self, attribution: Attribution) -> Terms:
        """Returns the terms of this port's side of a recorded trade."""
        encoded = attribution.SerializeToString()
        terms = self._parties.get(encoded)
        if terms is None:
            if len(self._parties) >= SHARED_TERMS:
                self._parties.clear()
            options = OrderOptions(attribution=attribution).SerializeToString()
            terms = self._parties[encoded] = Terms(self, self.firm.efids[attribution.efid], options)
        return terms


class Terms:
    """An order's sender and rarer fields. They never change, so like orders share one object."""

    def __init__(self, port: Port, efid: Efid, encoded: bytes) -> None:
        options = OrderOptions.FromString(encoded)
        self.port = port
        self.efid = efid
        self.encoded = encoded
        self.options = options
        self.is_stop = options.HasField("stop_price")
        self.stop_price = options.stop_price
        self.until = options.until
        self.minimum_quantity = options.minimum_quantity
        self.plain = not (self.is_stop or self.until or self.minimum_quantity)
        self.prevention_level: int = options.prevention.level
        turned_off = self.prevention_level == NO_PREVENTION
        self.prevention_mode: int = 0 if turned_off else options.prevention.mode
        self.prevention_group = options.prevention.group
        self.account = options.attribution.account
        self.custom_group = options.attribution.custom_group
        self.attribution = Attribution()
        self.attribution.CopyFrom(options.attribution)
        self.attribution.efid = efid.name
