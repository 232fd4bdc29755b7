"""The kinds of fault on real processes, and the rounds that a seed deals them into."""

from typing import NamedTuple

KILLED = "killed"
FROZEN = "frozen"
CUT_OFF = "cut off"
# Clients still reach it.
CUT_FROM_KAFKA = "cut off from Kafka"
CUT_FROM_BROKERS = "cut off from the other brokers"
KILLED_WITH_SESSION = "killed with session"
WIPED = "wiped"
CORRUPTED = "corrupted"

BROKER = "broker"
ACTIVE = "active matcher"
STANDBY = "standby"
FRONT = "front"
GATEWAY = "gateway"
REDIS = "redis"
ALL_BROKERS = "all brokers"
SNAPSHOTS = "snapshots"


class Kind(NamedTuple):
    victim: str
    harm: str

    def __str__(self):
        return f"{self.victim} {self.harm}"


def _kinds(victims, harms, share):
    return {Kind(victim, harm): share for victim in victims for harm in harms}


_BASIC = (KILLED, FROZEN, CUT_OFF)
# Each kind has its share of 300 faults. These stop trading, so they come one at a time.
STOPPING = {
    **_kinds([BROKER], [*_BASIC, CUT_FROM_BROKERS], 12),
    **_kinds([ACTIVE], [*_BASIC, CUT_FROM_KAFKA, KILLED_WITH_SESSION], 5),
    Kind(ALL_BROKERS, KILLED): 1,
    Kind(REDIS, WIPED): 3,
    Kind(SNAPSHOTS, CORRUPTED): 3,
}
# Trading must go on through these, so several come at once.
PASSING = {
    **_kinds(["session", "risk", "settlement", STANDBY], [*_BASIC, CUT_FROM_KAFKA], 9),
    **_kinds([GATEWAY], [*_BASIC, CUT_FROM_KAFKA], 4),
    **_kinds([REDIS, FRONT], _BASIC, 10),
}
SHARES = STOPPING | PASSING
MOST_AT_ONCE = 4


class Round(NamedTuple):
    """A fault that stops trading, if any, and then others while its victim comes back."""

    stopping: Kind | None
    passing: list[Kind]

    def has_room_for(self, kind):
        if len(self.passing) == MOST_AT_ONCE or kind.victim in (k.victim for k in self.passing):
            return False
        if self.stopping is None or self.stopping.victim == BROKER:
            return True
        returning = [STANDBY, "session"] if self.stopping.harm == KILLED_WITH_SESSION else [STANDBY]
        return self.stopping.victim == ACTIVE and kind.victim not in returning


def plan(chance, count, kinds):
    """Returns rounds of `count` faults in all: each kind once, and the rest by their shares."""
    places = [
        ((turn + chance.random()) / SHARES[kind] if turn else -chance.random(), kind)
        for kind in kinds
        for turn in range(count)
    ]
    deck = [kind for _, kind in sorted(places)[:count]]
    chance.shuffle(deck)
    rounds = [Round(kind, []) for kind in deck if kind in STOPPING]
    # The standby's faults fit the fewest rounds, so they are placed first.
    for kind in sorted(deck, key=lambda kind: kind.victim != STANDBY):
        if kind in PASSING:
            roomy = [one for one in rounds if one.has_room_for(kind)]
            if not roomy:
                rounds.append(Round(None, []))
            min(roomy or rounds[-1:], key=lambda one: len(one.passing)).passing.append(kind)
    chance.shuffle(rounds)
    return rounds
