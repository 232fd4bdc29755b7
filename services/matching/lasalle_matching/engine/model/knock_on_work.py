"""What changes have left for the rules to look at before the next command."""

from __future__ import annotations

from lasalle_matching.engine.model.order_book import Instrument
from lasalle_matching.engine.model.risk_limits import Controls
from lasalle_matching.engine.model.trade import Trade


class KnockOnWork:
    def __init__(self) -> None:
        # False only while the three lists are empty, so that most orders test just this.
        self.due = False
        # Outrights whose best prices, phase or limits have changed.
        self.outrights: list[Instrument] = []
        # Trades that may trigger a stop.
        self.trades: list[Trade] = []
        # Those whose execution rate has been exceeded.
        self.over_rate: list[Controls] = []
        # The products whose opening process this work is part of.
        self.opening: set[str] = set()

    def clear(self) -> None:
        """Drops all waiting work. In recovery, the journal already has its results."""
        for outright in self.outrights:
            outright.moved = False
        self.due = False
        self.outrights = []
        self.trades = []
        self.over_rate = []
