"""Stores this release's format as a fixture: `python -m tests.compatibility.record`.

Run it once for each new format version, of frames or of snapshots. A fixture that has been released
is never changed.
"""

import asyncio
import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import lasalle
from lasalle import Account, Leg, Limits, NewOrder, Person, Quote
from lasalle.stack import StackOptions, running
from lasalle_rulebook.times import parse_time
from tests.compatibility.answers import FORMAT_VERSION, TOKEN_OF_A, answers
from tests.support import tools

PRICES = {"VX/X6": "18.00", "VX/Z6": "18.50", "VX/F7": "19.00", "MGTN/Z6": "530", "FBT/Z6": "80000"}


async def story(exchange):
    """Three Business Days and an expiry, which leave something in every kind of state."""
    desk, clock = exchange.desk, exchange.clock
    await desk.load_prior_prices(PRICES)
    a, b = await exchange.firm("A"), await exchange.firm("B")
    await desk.open_port("A", "fixed", TOKEN_OF_A)
    await desk.set_person(Person("P", accounts=(Account("A"),)))
    await exchange.set_limits(Limits(product="VX", net_long=90_000), firm="A")
    for day in ("2026-11-16", "2026-11-17"):
        await clock.advance_to(f"{day} 14:59:30")
        for symbol, price in (*PRICES.items(), ("VXT/Z6", "0.02")):
            await a.buy(symbol, 60, price, attribution=lasalle.Attribution(account="house"))
            await b.sell(symbol, 55, price)
    await a.buy("VX/F7", 7, "18.00", time_in_force="gtc", client_order_id="kept")
    await clock.advance_to("2026-11-18 10:00")
    await desk.set_final_value("VX/X6", "18.37")
    await a.replace("kept", 9, "18.05", new_client_order_id="renamed")
    for symbol, bid, ask in (("VX/Z6", "18.45", "18.55"), ("VX/F7", "18.95", "19.05")):
        await b.quote([Quote(symbol, "buy", 10, bid), Quote(symbol, "sell", 10, ask)])
    await a.buy("VX/Z6:1:S - VX/F7:1:B", 3, "0.60")
    await a.buy("VX/Z6:1:S - VX/F7:1:B", 3, "0.45")
    await a.sell("VX/Z6", 2, "18.00", stop_price="18.10")
    await a.buy("VXT/Z6", 2, "-0.01")
    await a.buy("FBT/Z6", 1, "79000", time_in_force="gtd", until="2026-11-20 12:00")
    await desk.bust((await a.buy("VX/Z6", 1, "18.55")).fills[0].trade_id, "15.00")
    await b.accept_off_book(await a.report_off_book("buy", "B", [Leg("VX/F7", 51_000, "19.005")]))
    await a.report_off_book("buy", "B", [Leg("VX/Z6", 200, "18.50")])
    await a.cross(NewOrder("VX/Z6", "buy", 4, "18.50"), NewOrder("VX/Z6", "sell", 4, "18.50"))
    await b.cancel_all(product="FBT", lockout=True)
    await desk.halt("MGTN", note="A drill")


def archive_data(data, folder):
    """Makes a fixture's folder, with the journals and snapshots of a data folder in it."""
    folder.mkdir()
    with tarfile.open(folder / "data.tar.xz", "w:xz") as archive:
        for name in ("journal.sqlite", "snapshots.sqlite"):
            archive.add(Path(data, name), name)


async def record(folder):
    with tempfile.TemporaryDirectory() as data:
        options = StackOptions(at=parse_time("2026-11-16 09:00"), data=Path(data))
        async with running(options) as stack:
            async with lasalle.connect_async(stack.address, stack.desk_token) as exchange:
                await story(exchange)
            told = await answers(stack)
        archive_data(data, folder)
    (folder / "answers.json").write_text(json.dumps(told, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    fixture = Path(__file__).with_name(f"format-{FORMAT_VERSION}")
    if fixture.exists():
        sys.exit(f"{fixture.name} exists already.")
    asyncio.run(record(fixture))
    build = [tools.buf(), "build", "--exclude-source-info", "-o", str(fixture / "api.binpb")]
    subprocess.run(build, cwd=tools.ROOT / "protos", check=True)
