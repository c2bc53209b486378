"""Folders, zip archives and gzip, opened down to plain streams within the limits."""

import gzip
import io
import re
import shutil
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryFile
from typing import IO, Any

from ...errors import InputError
from ..limits import LARGE_BYTES, MAX_NESTING, MAX_PACKING_RATIO, MAX_UNPACKED_BYTES, MAX_WHOLE_FILE_BYTES
from ..values import natural_order

ZIP, GZIP, PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"PAR1"
EMPTY_ZIP = b"PK\x05\x06"
# This much of a text shows its encoding.
BUFFER_BYTES = 2**24
TABLE_SUFFIX = re.compile(r"\.(csv|tsv|txt|(geo|nd)?json|jsonl|parquet|xlsx|zip|gz)")
# These may hold trips too, so the user must hear that they were not read.
UNREAD_SUFFIX = re.compile(r"\.(xls[bm]?|ods|numbers|feather|7z|rar|tar|tgz|bz2|xz|zst)")


@dataclass(frozen=True)
class Stream:
    name: str
    file: IO[bytes]
    kind: str  # "text", "parquet" or "xlsx"
    among_others: bool


class Unpacker:
    """Opens the files of one import, and counts what they unpack to. `encoding` is for text that is not Unicode."""

    def __init__(self, encoding: str | None = None) -> None:
        self.encoding, self._unpacked = encoding, 0
        self.guessed: dict[str, str] = {}  # The encoding of each text that is neither Unicode nor named
        self.unread: list[str] = []
        self.paths: list[Path] = []

    def open(self, path: Path, among_others: bool = False) -> Iterator[Stream]:
        self.paths.append(path)
        if path.is_dir():
            for inner in sorted(path.rglob("*"), key=lambda inner: natural_order(str(inner))):
                if inner.is_file() and self._admit(str(path), inner.relative_to(path).as_posix()):
                    yield from self.open(inner, among_others=True)
            return
        size = path.stat().st_size
        self._check(str(path), size, size)
        with path.open("rb") as file:
            yield from self._unpack(str(path), file, size, among_others, depth=0)

    def _unpack(self, name: str, file: Any, size: int, among_others: bool, depth: int) -> Iterator[Stream]:
        """`size` is that of the outermost file, against which the packing ratio is taken."""
        if depth > MAX_NESTING:
            raise InputError(f"{name} lies more than {MAX_NESTING} archives deep.")
        magic = file.peek(4)[:4]
        if magic.startswith(GZIP):
            with gzip.GzipFile(fileobj=file, mode="rb") as unzipped:
                yield from self._unpack(name, unzipped, size, among_others, depth + 1)
        elif magic in (ZIP, EMPTY_ZIP, PARQUET):
            # These are read from their end, which a stream out of an archive makes slow.
            with TemporaryFile() as copy:
                if depth or not file.seekable():
                    shutil.copyfileobj(self._counted(name, file, size), copy)
                    copy.seek(0)
                    file = copy
                if magic == PARQUET:
                    yield Stream(name, file, "parquet", among_others)
                else:
                    yield from self._members(name, file, size, among_others, depth)
        else:
            yield Stream(name, self._counted(name, file, size), "text", among_others)

    def _members(
        self, name: str, file: IO[bytes], size: int, among_others: bool, depth: int
    ) -> Iterator[Stream]:
        with zipfile.ZipFile(file) as archive:
            declared = sum(member.file_size for member in archive.infolist())
            self._check(name, declared, size)
            if "xl/workbook.xml" in archive.namelist():
                check_whole_file(name, declared)
                file.seek(0)
                yield Stream(name, file, "xlsx", among_others)
                return
            members = [member for member in archive.namelist() if self._admit(name, member)]
            for member in sorted(members, key=natural_order):
                with archive.open(member) as inner:
                    yield from self._unpack(f"{name}/{member}", inner, size, True, depth + 1)

    def _admit(self, container: str, member: str) -> bool:
        suffix = _suffix(member)
        if UNREAD_SUFFIX.fullmatch(suffix):
            self.unread.append(f"{container}/{member}")
        return bool(TABLE_SUFFIX.fullmatch(suffix))

    def _counted(self, name: str, file: IO[bytes], size: int) -> IO[bytes]:
        unpacker, read = self, 0

        class Counted(io.RawIOBase):
            def readable(self) -> bool:
                return True

            def readinto(self, buffer: Any) -> int:
                nonlocal read
                block = file.read(len(buffer))
                buffer[: len(block)] = block
                read += len(block)
                unpacker._unpacked += len(block)
                unpacker._check(name, read, size, coming=False)
                return len(block)

        return io.BufferedReader(Counted(), BUFFER_BYTES)

    def _check(self, name: str, unpacked: int, packed: int, coming: bool = True) -> None:
        if self._unpacked + coming * unpacked > MAX_UNPACKED_BYTES:
            raise InputError(f"{name}: the files hold more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB.")
        if packed and unpacked > max(LARGE_BYTES, MAX_PACKING_RATIO * packed):
            raise InputError(f"{name} unpacks to more than the limit of {MAX_PACKING_RATIO} times its size.")


def check_whole_file(name: str, size: int) -> None:
    if size > MAX_WHOLE_FILE_BYTES:
        limit = f"{MAX_WHOLE_FILE_BYTES >> 30} GiB for JSON and xlsx"
        raise InputError(f"{name} is larger than the limit of {limit}. Save it as CSV.")


def _suffix(name: str) -> str:
    """Return nothing for folders and litter."""
    path = PurePosixPath(name.replace("\\", "/"))
    litter = any(part.startswith((".", "__MACOSX", "~$")) for part in path.parts if part != "..")
    return "" if litter or name.endswith("/") else path.suffix.lower()
