"""The drills: scenarios of CFE's hard days, on which a firm's own system is tried."""

from collections.abc import Iterable
from pathlib import Path

from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbols import suggest

# By name, which is that of the file.
DRILLS = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def find_drills(names: Iterable[str]) -> list[Path]:
    """Returns the files of those drills, each once; or of all, if none is named."""
    wanted = {name.lower().replace("_", "-"): name for name in names}
    for key, name in wanted.items():
        if key not in DRILLS:
            hint = suggest(key, DRILLS) or _containing(key) or " See `lasalle drill --list`."
            raise ValueError(f"There is no drill {quoted(name)}.{hint}")
    return [DRILLS[key] for key in wanted or DRILLS]


def _containing(word: str) -> str:
    names = [name for name in DRILLS if word and word in name]
    return f" Did you mean {' or '.join(names)}?" if names else ""
