"""Prometheus metrics."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

# Our own, so that an embedded exchange adds nothing to the metrics of the program around it.
REGISTRY = CollectorRegistry()
ProcessCollector(registry=REGISTRY)

_JOURNAL = ["journal"]
CALLS = Counter("lasalle_calls", "gRPC calls ended", ["method", "code"], registry=REGISTRY)
COMMANDS = Counter("lasalle_commands", "Order commands answered", _JOURNAL, registry=REGISTRY)
SERVING = Gauge("lasalle_serving", "1 while this process writes it", _JOURNAL, registry=REGISTRY)
RECOVERIES = Counter("lasalle_recoveries", "Recoveries after a fault", _JOURNAL, registry=REGISTRY)
HOST_CLOCK_JUMP = Gauge(
    "lasalle_host_clock_jump_seconds",
    "How far ahead the host's clock is, while it is not followed",
    _JOURNAL,
    registry=REGISTRY,
)
GATEWAY_CONNECTIONS = Gauge(
    "lasalle_gateway_connections", "Connections that are logged in", ["server"], registry=REGISTRY
)
GATEWAY_LOGINS = Counter(
    "lasalle_gateway_logins", "Logins answered", ["server", "status"], registry=REGISTRY
)
GATEWAY_CUTS = Counter(
    "lasalle_gateway_cuts", "Connections that the gateway ended", ["cause"], registry=REGISTRY
)
BOE_MESSAGES = Counter("lasalle_boe_messages", "Application messages received", registry=REGISTRY)
FEED_PACKETS = Counter(
    "lasalle_feed_packets", "Packets of a feed", ["feed", "unit", "kind"], registry=REGISTRY
)
_ENTRIES = Counter("lasalle_entries", "Entries appended", _JOURNAL, registry=REGISTRY)
_POSITION = Gauge("lasalle_position", "Position of the last entry", _JOURNAL, registry=REGISTRY)
_APPEND_SECONDS = Histogram(
    "lasalle_append_seconds",
    "Time for the log to confirm a batch",
    _JOURNAL,
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5),
    registry=REGISTRY,
)


class JournalMetrics:
    """The metrics of one journal's appends."""

    def __init__(self, journal: str) -> None:
        self._entries = _ENTRIES.labels(journal)
        self._position = _POSITION.labels(journal)
        self._seconds = _APPEND_SECONDS.labels(journal)

    def appended(self, entries: int, position: int, seconds: float) -> None:
        """Counts one append: its entries, the position reached and the time taken."""
        self._entries.inc(entries)
        self._position.set(position)
        self._seconds.observe(seconds)
