"""Variants of the example on BOE and PITCH that bid ten times a second, some of them carelessly.

`command("name")` runs the variant of that name in a process of its own.
"""

import asyncio
import importlib
import sys
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "boe_system"
FAR_OFF = 100_000


def command(name=""):
    """With no name, it is the example itself."""
    return (
        [sys.executable, "-P", __file__, name] if name else [sys.executable, EXAMPLE / "system.py"]
    )


def variants():
    sys.path.insert(0, str(EXAMPLE))
    boe, book, pitch, system = map(importlib.import_module, ("boe", "book", "pitch", "system"))

    class Busy(system.MarketMaker):
        def act(self):
            if self.is_open():
                self.session.place(boe.BUY, 1, FAR_OFF)

        def is_open(self):
            return self.book.status == book.TRADING

    class KnowsOnlyHalts(Busy):
        def is_open(self):
            return self.book.status != book.HALTED

    class SkippingFeed(pitch.Feed):
        async def _fill_gap(self):
            later = (number for number in self._waiting if number > self._needed)
            self._needed = min(later, default=self._coming)

    class IgnoresGaps(Busy):
        def __init__(self):
            super().__init__()
            self.feed = SkippingFeed(1, self.book)

    class OneLogin(boe.Session):
        async def run(self):
            await asyncio.gather(self._converse(), return_exceptions=True)

    class LogsInOnce(system.MarketMaker):
        def __init__(self):
            super().__init__()
            self.session = OneLogin()

    return {one.__name__: one for one in (Busy, KnowsOnlyHalts, IgnoresGaps, LogsInOnce)}


if __name__ == "__main__":
    asyncio.run(variants()[sys.argv[1]]().run())
