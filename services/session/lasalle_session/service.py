"""Wires the session service."""

from functools import partial

from lasalle_proto.v1 import session_pb2
from lasalle_proto.v1.journal_pb2 import ClockSetting
from lasalle_rulebook import Rulebook
from lasalle_rulebook.times import parse_time
from lasalle_runtime.host_clock import HostClock
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.names import RISK, SESSION, SETTLEMENT, SHARD_JOURNALS
from lasalle_runtime.serving.directory import Matchers
from lasalle_runtime.serving.server import Service
from lasalle_runtime.settings import Settings
from lasalle_session.api import SessionApi
from lasalle_session.core import SessionCore


def build(host: Host) -> Service:
    rulebook = Rulebook(host.settings.notices)
    clock = first_clock(host.settings, rulebook)
    node = Node(
        host,
        SESSION,
        partial(
            SessionCore, rulebook, host.settings.seed, clock, HostClock(SESSION, host.wall_time)
        ),
        watched=(RISK, SETTLEMENT, *SHARD_JOURNALS),
    )
    descriptor = session_pb2.DESCRIPTOR.services_by_name["SessionService"]
    return Service(descriptor, SessionApi(node, rulebook, Matchers(host.backend.roster)), [node])


def first_clock(settings: Settings, rulebook: Rulebook) -> ClockSetting:
    """The clock of a new exchange, whose time is now unless set. A stored clock overrides it."""
    if settings.at is None and settings.speed is None:
        return ClockSetting(mode=session_pb2.CLOCK_MODE_REAL, speed=1)
    if settings.at is None:
        return ClockSetting(speed=settings.speed or 0)
    start = parse_time(settings.at)
    rulebook.business_day_of(start)  # It refuses a time outside the rulebook.
    return ClockSetting(time=start, speed=settings.speed or 0)
