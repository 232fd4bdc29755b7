"""Writes results as JUnit XML, which CI servers show as a list of tests."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from lasalle.files.text import FileError
from lasalle.scenarios.results import Result

# XML 1.0 has no way to write the first of these, and the others would act on a terminal.
_UNFIT = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff\x7f-\x9f]")


@dataclass
class Case:
    name: str
    file: Path
    seconds: float = 0
    # None until it has been played.
    result: Result | None = None
    # Why it could not be played.
    error: str = ""


@contextmanager
def junit_file(path: Path | None, suite: str, cases: Sequence[Case]) -> Iterator[None]:
    """Opens the file before the block, and writes the cases as they stand after it."""
    if path is None:
        yield
        return
    with _writing(path):
        if path.suffix.lower() in (".yaml", ".yml") or _holds_other_than_xml(path):
            raise FileError(path, "would be overwritten by --junit. Name an XML file.")
        file = path.open("wb")
    try:
        yield
    finally:
        with _writing(path), file:
            file.write(to_xml(suite, cases))


def _holds_other_than_xml(path: Path) -> bool:
    if path.suffix.lower() == ".xml" or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(1) not in (b"", b"<")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(path, f"cannot be written: {error.strerror}.") from None


def to_xml(suite: str, cases: Sequence[Case]) -> bytes:
    root = ElementTree.Element("testsuites")
    holder = _add(root, "testsuite", name=suite)
    for case in cases:
        _add_case(holder, suite, case)
    tags = {"failures": "failure", "errors": "error", "skipped": "skipped"}
    counts = {name: str(len(holder.findall(f"testcase/{tag}"))) for name, tag in tags.items()}
    totals = {"tests": str(len(cases)), "time": f"{sum(case.seconds for case in cases):.3f}"}
    holder.attrib |= totals | counts
    root.attrib |= totals | {name: counts[name] for name in ("failures", "errors")}
    ElementTree.indent(root)
    xml: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return xml + b"\n"


def _add_case(holder: ElementTree.Element, suite: str, case: Case) -> None:
    seconds = f"{case.seconds:.3f}"
    element = _add(
        holder, "testcase", classname=suite, name=case.name, file=str(case.file), time=seconds
    )
    if case.error:
        _add(element, "error", case.error, message=case.error)
    elif case.result is None:
        _add(element, "skipped", message="The run ended before this was played.")
    else:
        if failure := case.result.failure:
            text = "\n".join([f"{case.file}:{failure.line}", *failure.lines()])
            _add(element, "failure", text, message=failure.happened)
        if case.result.notes:
            _add(element, "system-out", "\n".join(case.result.notes))


def _add(
    parent: ElementTree.Element, tag: str, text: str = "", **attributes: str
) -> ElementTree.Element:
    element = ElementTree.SubElement(
        parent, tag, {name: _fit(value) for name, value in attributes.items()}
    )
    element.text = _fit(text) or None
    return element


def _fit(text: str) -> str:
    """Spells out each character that is unfit, as in \\x00."""
    return _UNFIT.sub(lambda match: ascii(match[0])[1:-1], text)
