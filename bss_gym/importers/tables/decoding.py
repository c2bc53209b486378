"""Bytes as text, in the encodings that Windows and spreadsheets write."""

import codecs
import io
from typing import IO, Any, TextIO

from ...errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WINDOWS = "bss-gym-windows-1252"


def decode(name: str, file: IO[bytes]) -> TextIO:
    """Open a stream as text with every kind of line end turned into a newline."""
    head = file.peek(1024)[:1024]  # type: ignore[attr-defined]
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return io.TextIOWrapper(file, encoding)
    # UTF-16 with no mark: most letters have a zero for one byte, and few for the other.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return io.TextIOWrapper(file, "utf-16-be" if even > odd else "utf-16-le")
    if head.startswith(_OLD_EXCEL):
        raise InputError(f"{name} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if sum(0 < byte < 9 for byte in head) > len(head) / 100:
        raise InputError(f"{name} is not a CSV, JSON, Parquet, xlsx, zip or gzip file.")
    return io.TextIOWrapper(file, "utf-8-sig", _WINDOWS)


def _as_windows_1252(error: Any) -> tuple[str, int]:
    """What is not UTF-8 is taken as Windows-1252, which holds Latin-1. So one pass reads both."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS, _as_windows_1252)
