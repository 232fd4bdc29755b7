"""Reads YAML as plain text values, and remembers the line of each.

No scalar is given a type here. YAML's own guesses would make 18.10 a float and a firm called
"no" false.
"""

import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from lasalle.files.text import FileError, read_text

# The keys and indexes that lead to a value.
Place = tuple[str | int, ...]

MAX_CHARACTERS = 1_000_000
# An alias can repeat a part of the file without end.
MAX_VALUES = 200_000
MAX_DEPTH = 12

_NULL = "tag:yaml.org,2002:null"


class Source:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Place, int] = {}
        self._count = 0
        root = self._compose(read_text(path))
        if root is None:
            raise FileError(path, "is empty.")
        self._lines[()] = root.start_mark.line + 1
        self.content = self._plain(root, ())

    def line(self, place: Place) -> int:
        """The line of a value, or of the nearest one around it if it is missing."""
        return self._lines[place] if place in self._lines else self.line(place[:-1])

    def error(self, place: Place, cause: str) -> FileError:
        return FileError(self.path, cause, self.line(place))

    def beside(self, name: str) -> Path:
        """Returns a path relative to the file, which may have been written on Windows."""
        return self.path.parent / name.replace("\\", "/")

    def _compose(self, text: str) -> Node | None:
        if len(text) > MAX_CHARACTERS:
            raise FileError(self.path, f"is longer than {MAX_CHARACTERS:,} characters.")
        try:
            root: Node | None = YAML(typ="safe", pure=True).compose(text)
        except MarkedYAMLError as error:
            # Where a bracket was left open tells more than where the parser gave up.
            context = f"{error.context}, " if error.context else ""
            mark = error.context_mark if "flow" in context else error.problem_mark
            cause = f"this is not valid YAML: {context}{error.problem}."
            if "'\\t'" in cause:
                cause = "YAML takes no tab here; use spaces."
            raise FileError(self.path, cause, mark.line + 1) from None
        except (YAMLError, AssertionError) as error:
            cause = str(error).partition("\n")[0]
            raise FileError(self.path, f"is not valid YAML: {cause}.") from None
        except RecursionError:
            raise FileError(self.path, "is nested too deeply.") from None
        return root

    def _plain(self, node: Node, place: Place) -> Any:
        self._count += 1
        if self._count > MAX_VALUES or len(place) > MAX_DEPTH:
            raise self.error(place, "the file is too large or nested too deeply.")
        if isinstance(node, ScalarNode):
            return None if node.tag == _NULL else node.value
        if not isinstance(node, MappingNode):
            return [
                self._inner(item, item, (*place, index)) for index, item in enumerate(node.value)
            ]
        mapping = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, ScalarNode):
                raise FileError(self.path, "a key must be a word.", line)
            if node.flow_style and value.tag == _NULL and (cause := _why_stray(key.value)):
                raise FileError(self.path, cause, line)
            if key.value in mapping:
                raise FileError(self.path, f"{key.value!r} is given twice.", line)
            mapping[key.value] = self._inner(key, value, (*place, key.value))
        return mapping

    def _inner(self, start: Node, value: Node, place: Place) -> Any:
        self._lines[place] = start.start_mark.line + 1
        return self._plain(value, place)


def _why_stray(key: str) -> str:
    """Returns how a key with no value came to be between braces, or "" if that is not plain."""
    if re.fullmatch(r"[0-9.]+", key):
        return f"the comma before {key} splits a number; write numbers like 1500.25."
    return f"{key!r} needs a space after its colon." if ":" in key else ""
