"""Bytes as text."""

import io
from typing import TextIO

from charset_normalizer import from_bytes

from ...errors import InputError
from .unpacking import BUFFER_BYTES, Stream, Unpacker

# Given more to choose from, the library takes Windows-1252 for its neighbours.
ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "cp949", "cp932"]
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def decode(stream: Stream, unpacker: Unpacker) -> TextIO:
    """Open a stream as text with every kind of line end turned into a newline."""
    name, head = stream.name, stream.file.peek(BUFFER_BYTES)  # type: ignore[attr-defined]
    if head.startswith(_OLD_EXCEL):
        raise InputError(f"{name} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if len(head) == BUFFER_BYTES:  # The sample must end with a whole character.
        head = head[: next((end for end in range(len(head), 0, -4) if head[end - 1] < 128), None)]
    found = [match.encoding for match in from_bytes(head, cp_isolation=ENCODINGS, preemptive_behaviour=False)]
    best = "utf_8" if "utf_8" in found else next(iter(found), "")
    if not (chosen := best if best.startswith("utf") else unpacker.encoding or best):
        raise InputError(f"{name} is not a CSV, JSON, Parquet, xlsx, zip or gzip file, or needs --encoding.")
    if best.startswith("cp") and not unpacker.encoding:
        unpacker.guessed[name] = best
    try:
        return io.TextIOWrapper(stream.file, "utf_8_sig" if chosen in ("ascii", "utf_8") else chosen)
    except LookupError:
        raise InputError(f"Unknown encoding {chosen!r}. Give a name such as cp1250 or mac-roman.") from None
