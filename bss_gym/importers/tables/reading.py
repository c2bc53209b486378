"""Choosing the reader for a source, and turning its failures into messages."""

import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import fastexcel
import polars as pl

from ..._util.files import user_path
from ...errors import InputError
from ..limits import MAX_ROWS
from .decoding import decode
from .delimited import delimited_table
from .feeds import json_table
from .table import HEAD_ROWS, Recogniser, Table, find_header, frame_table
from .unpacking import Stream, Unpacker, check_whole_file

# A path, a polars or pandas data frame, or a mapping from column names to arrays.
Source = Any

FRAME = "the data frame"
HEAD_LENGTH = 2**18
_FAILURES = (
    *(OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    *(pl.exceptions.PolarsError, pl.exceptions.PanicException, fastexcel.FastExcelError),
)


def read_tables(source: Source, recognise: Recogniser, unpacker: Unpacker) -> Iterator[Table]:
    """Yield a source's tables. Read each before asking for the next, which closes it."""
    if not isinstance(source, str | os.PathLike):
        yield _guarded(_in_memory(source))
        return
    with _reading(os.fspath(source)):
        for stream in unpacker.open(user_path(source)):
            with _reading(stream.name):
                tables = _tables(stream, recognise, unpacker)
            for table in tables:
                yield _guarded(replace(table, among_others=stream.among_others or len(tables) > 1))


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name}: there are more rows than the limit of {MAX_ROWS:,}. Import fewer files.")


def _tables(stream: Stream, recognise: Recogniser, unpacker: Unpacker) -> list[Table]:
    if stream.kind == "parquet":
        frame = pl.scan_parquet(stream.file)
        check_rows(stream.name, frame.select(pl.len()).collect().item())
        return [replace(frame_table(stream.name, frame.collect_schema().names(), frame), is_typed=True)]
    if stream.kind == "xlsx":
        return _sheets(stream, recognise)
    text = decode(stream, unpacker)
    head = text.read(HEAD_LENGTH)
    if not re.match(r'(\s|//.*\n|/\*(?s:.*?)\*/)*+(\{\s*["}/]|\[\s*[{\]/])', head):
        return [delimited_table(stream.name, head, text, recognise)]
    blocks = [head]
    while block := text.read(HEAD_LENGTH):
        check_whole_file(stream.name, len(blocks) * HEAD_LENGTH)
        blocks.append(block)
    return [json_table(stream.name, "".join(blocks), recognise)]


def _sheets(stream: Stream, recognise: Recogniser) -> list[Table]:
    workbook, tables = fastexcel.read_excel(stream.file.read()), []
    for sheet in workbook.sheet_names:
        cells = workbook.load_sheet(sheet, header_row=None, dtypes="string").to_polars()
        if not cells.is_empty():
            first_rows = cells.head(HEAD_ROWS).fill_null("").rows()
            header, _ = find_header(first_rows, recognise)
            name = f"{stream.name}/{sheet}" if len(workbook.sheet_names) > 1 else stream.name
            tables.append(frame_table(name, first_rows[header], cells.slice(header + 1)))
    return tables


def _in_memory(source: Source) -> Table:
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        return frame_table(FRAME, source.collect_schema().names(), source)
    if not isinstance(source, Mapping) and not hasattr(source, "columns"):
        raise InputError(f"A table must be a path, a data frame or a mapping of columns, not {source!r:.60}.")
    header, columns = zip(*source.items(), strict=True) if len(source.keys()) else ((), ())
    if len(set(map(len, columns))) > 1:
        raise InputError("The columns of a table must have equal lengths.")
    texts = {str(at): pl.Series(list(map(str, column)), dtype=pl.String) for at, column in enumerate(columns)}
    return frame_table(FRAME, list(map(str, header)), pl.DataFrame(texts))


def _guarded(table: Table) -> Table:
    def read(indices: list[int]) -> Iterator[pl.DataFrame]:
        with _reading(table.name):
            yield from table.read(indices)

    return replace(table, read=read)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except UnicodeError as error:
        raise InputError(f"Cannot read {name}: {error}. Name its encoding with --encoding.") from error
    except _FAILURES as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise InputError(f"Cannot read {name}: {cause.rstrip('.')}.") from error
