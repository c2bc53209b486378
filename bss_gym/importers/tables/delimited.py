"""CSV with any common separator, read in blocks so that size is no limit."""

import csv
import io
import itertools
from collections.abc import Iterator
from functools import partial
from typing import TextIO

import polars as pl

from ...errors import InputError
from ..limits import MAX_LINE_LENGTH
from .table import HEAD_ROWS, Recogniser, Table, find_header

SEPARATORS = ",;\t|"
BLOCK_LENGTH = 2**25
MAX_LINES_IN_A_CELL = 100


def delimited_table(name: str, head: str, rest: TextIO, recognise: Recogniser) -> Table:
    """Find separator and header. `head` is the text already taken from the start of `rest`."""
    lines = io.StringIO(head + _line(name, rest)).readlines()
    splits = {separator: _first_rows(lines, separator) for separator in SEPARATORS}
    found = {mark: find_header([row for row, _ in rows], recognise) for mark, rows in splits.items()}
    separator = max(SEPARATORS, key=lambda separator: found[separator][1])
    cells, used = splits[separator][found[separator][0]] if splits[separator] else ([], 0)
    header = [cell.strip().lstrip("\ufeff") for cell in cells]

    def read(indices: list[int]) -> Iterator[pl.DataFrame]:
        # One column more than the header has catches the cells of rows that a stray separator shifted.
        spare = len(header)
        for block in _blocks(name, "".join(lines[used:]), rest):
            chunk = _parse(block, separator, [*indices, spare])
            overlong = pl.col(str(spare)).str.strip_chars(" \x1a").fill_null("") != ""
            yield chunk.with_columns(overlong=overlong)

    rows = [row for row, end in splits[separator] if end > used]
    return Table(name, header, read, lambda at: (row[at] for row in rows if at < len(row)))


def _first_rows(lines: list[str], separator: str) -> list[tuple[list[str], int]]:
    """Return the first rows, each with the number of lines up to its end."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return [(row, reader.line_num) for row in itertools.islice(reader, HEAD_ROWS)]
    except csv.Error:
        return [(_split_line(line, separator), at + 1) for at, line in enumerate(lines[:HEAD_ROWS])]


def _line(name: str, text: TextIO) -> str:
    line = text.readline(MAX_LINE_LENGTH)
    if len(line) == MAX_LINE_LENGTH:
        raise InputError(f"{name} has a line longer than the limit of {MAX_LINE_LENGTH:,} characters.")
    return line


def _blocks(name: str, start: str, text: TextIO) -> Iterator[str]:
    """Yield blocks of whole rows: a block does not end inside a quoted cell."""
    while block := start + text.read(BLOCK_LENGTH):
        parts = [block, _line(name, text)]
        quotes = block.count('"') + parts[1].count('"')
        while quotes % 2 and len(parts) < MAX_LINES_IN_A_CELL:
            parts.append(_line(name, text))
            quotes += parts[-1].count('"')
        start = ""
        yield "".join(parts).rstrip("\n\x1a") + "\n"


def _parse(block: str, separator: str, indices: list[int]) -> pl.DataFrame:
    """Parse with polars, unless quotes are used in a way that it would read differently."""
    if f'{separator} "' not in block:
        names = separator.join(map(str, range(indices[-1] + 1)))
        try:
            read = partial(pl.read_csv, separator=separator, infer_schema=False, truncate_ragged_lines=True)
            chunk = read(f"{names}\n{block}".encode(), columns=indices)
            if len(chunk) == block.count("\n"):
                return chunk
        except pl.exceptions.PolarsError:
            pass
    try:
        rows = list(_rows(block, separator, width=indices[-1]))
    except csv.Error:
        # Line by line, a quote that never closes spoils its own row and no other.
        rows = [_split_line(line, separator) for line in block.split("\n")]
    columns = {str(at): [row[at] if at < len(row) else None for row in rows] for at in indices}
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))


def _rows(block: str, separator: str, width: int) -> Iterator[list[str]]:
    """A cell may span lines. But where those are whole rows, two stray quotes have enclosed them."""
    lines, first = io.StringIO(block).readlines(), 0
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    for row in reader:
        span, first = lines[first : reader.line_num], reader.line_num
        if len(span) > 1 and sum(line.count(separator) >= width - 1 for line in span) > 1:
            yield from (_split_line(line, separator) for line in span)
        else:
            yield row


def _split_line(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.split(separator)
