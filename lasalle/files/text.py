"""Turns a file into text, whatever program saved it."""

import codecs
import re
from pathlib import Path

MAX_FILE_BYTES = 16 * 1024 * 1024

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_END_OF_FILE_MARK = "\x1a"
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


class FileError(Exception):
    """A file cannot be used. The message names the file, the line and the cause."""

    def __init__(self, path: Path, cause: str, line: int | None = None) -> None:
        super().__init__(f"{path}:{line}: {cause}" if line else f"{path}: {cause}")


def read_text(path: Path) -> str:
    """The text of a file, with no byte-order mark and with "\\n" ending each line."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror}.") from None
    if len(content) > MAX_FILE_BYTES:
        raise FileError(path, f"is larger than {MAX_FILE_BYTES // 2**20} MB.")
    if content.startswith(_WORKBOOK_MARKS):
        raise FileError(path, "is a workbook or an archive, not text. Save it as text or CSV.")
    encoding = _encoding_of(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        raise FileError(path, f"is not valid {encoding} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise FileError(path, "is not a text file.")
    text = text.replace("\ufeff", "").rstrip(_END_OF_FILE_MARK)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Text copied from a web page brings these along.
    return _CODE_FENCE.sub("", text).replace("\u00a0", " ")


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every other byte of plain text is zero.
    for first_zero, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if content[first_zero::2].count(0) * 4 > len(content):
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        # Symbols, numbers and dates are the same in every Windows code page.
        return "cp1252"
    return "utf-8"
