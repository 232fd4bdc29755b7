"""The drills: scenarios of CFE's hard days, on which a firm's own system is tried."""

from collections.abc import Iterable
from pathlib import Path

from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbols import suggest

# By name, which is that of the file.
DRILLS = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}
# Those that only a system on CFE's own protocols can meet.
GATEWAY_DRILLS = {path.stem: path for path in sorted(Path(__file__).parent.glob("gateways/*.yaml"))}
ALL_DRILLS = DRILLS | GATEWAY_DRILLS


def find_drills(names: Iterable[str], *, gateways: bool = False) -> list[Path]:
    """Returns the files of those drills, each once; or of all that apply, if none is named."""
    wanted = {name.lower().replace("_", "-"): name for name in names}
    for key, name in wanted.items():
        if key not in ALL_DRILLS:
            hint = suggest(key, ALL_DRILLS) or _containing(key) or " See `lasalle drill --list`."
            raise ValueError(f"There is no drill {quoted(name)}.{hint}")
    return [ALL_DRILLS[key] for key in wanted or (ALL_DRILLS if gateways else DRILLS)]


def _containing(word: str) -> str:
    names = [name for name in ALL_DRILLS if word and word in name]
    return f" Did you mean {' or '.join(names)}?" if names else ""
