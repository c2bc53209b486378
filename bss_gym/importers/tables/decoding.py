"""Bytes as text."""

import io
from typing import TextIO

import chardet

from ...errors import InputError
from .unpacking import BUFFER_BYTES, Stream, Unpacker

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def decode(stream: Stream, unpacker: Unpacker) -> TextIO:
    """Open a stream as text with every kind of line end turned into a newline."""
    name, head = stream.name, stream.file.peek(BUFFER_BYTES)  # type: ignore[attr-defined]
    if head.startswith(_OLD_EXCEL):
        raise InputError(f"{name} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    found = chardet.detect(head, max_bytes=BUFFER_BYTES, compat_names=False)["encoding"] or ""
    if not (chosen := found if found.startswith("utf") else unpacker.encoding or found):
        raise InputError(f"{name} is not a CSV, JSON, Parquet, xlsx, zip or gzip file, or needs --encoding.")
    if not chosen.startswith(("utf", "ascii")) and not unpacker.encoding:
        unpacker.guessed[name] = chosen
    try:
        return io.TextIOWrapper(stream.file, "utf-8" if chosen == "ascii" else chosen)
    except LookupError:
        raise InputError(f"Unknown encoding {chosen!r}. Give a name such as cp1250 or mac-roman.") from None
