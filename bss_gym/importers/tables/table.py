"""The one form in which the rest of the importer sees a table."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

CHUNK_ROWS = 250_000
# Title rows above the header are looked for among this many.
HEAD_ROWS = 60
PADDING = " \t\r\n\0\N{NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}"
MISSING = ["", "-", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NaT", "<NA>", "NULL", "null", "None", "\\N"]

# Tells how many of a row's cells are the names of known columns.
Recogniser = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class Table:
    """A header, and rows that can be read once.

    `read` takes the indices of columns and yields chunks with those columns as text, named by index,
    and with a column `overlong` that marks the rows with more cells than the header.
    """

    name: str
    header: list[str]
    read: Callable[[list[int]], Iterator[pl.DataFrame]]
    first_cells: Callable[[int], Iterable[str | None]]  # of a column, at any time
    # One of many in a folder, archive or workbook, where other things may lie too.
    among_others: bool = False
    is_typed: bool = False  # A program wrote it, with types for its columns.

    def sample(self, at: int) -> pl.Series:
        cells = pl.Series(list(self.first_cells(at)), dtype=pl.String).str.strip_chars(PADDING)
        return cells.filter(~cells.is_in(MISSING))

    def chunks(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Yield trimmed cells under the given names, without blank rows and repeats of the header."""
        for chunk in self.read(sorted(set(columns.values()))):
            trimmed = {role: pl.col(str(at)).str.strip_chars(PADDING) for role, at in columns.items()}
            repeats = (pl.col(role).eq_missing(self.header[at]) for role, at in columns.items())
            given = (pl.when(~pl.col(role).is_in(MISSING)).then(role).alias(role) for role in columns)
            cells = chunk.select("overlong", **trimmed).remove(pl.all_horizontal(repeats)).with_columns(given)
            yield cells.filter(pl.any_horizontal(pl.col(list(columns)).is_not_null()))


def find_header(rows: Sequence[Sequence[str]], recognise: Recogniser) -> tuple[int, tuple[int, int]]:
    """Return the likeliest header among the first rows, and a score that compares ways to split them."""
    scores = [(recognise(row), sum(bool(cell.strip()) for cell in row)) for row in rows]
    if not any(known for known, _ in scores):
        # The header of a matrix is one cell shorter than its rows.
        widest = max((filled for _, filled in scores), default=0)
        scores = [(0, widest if filled >= max(widest - 1, 2) else filled) for _, filled in scores]
    best = max(scores, default=(0, 0))
    return scores.index(best) if scores else 0, best


def frame_table(name: str, header: Sequence[str], frame: pl.DataFrame | pl.LazyFrame) -> Table:
    """Make a table of typed columns, which then take the same route as those of a text file."""
    lazy = frame.lazy()
    types = lazy.collect_schema().dtypes()

    def read(indices: list[int]) -> Iterator[pl.DataFrame]:
        texts = lazy.select(_as_text(pl.nth(at), types[at]).alias(str(at)) for at in indices)
        for first in range(0, lazy.select(pl.len()).collect().item(), CHUNK_ROWS):
            yield texts.slice(first, CHUNK_ROWS).collect().with_columns(overlong=False)

    def first_cells(at: int) -> pl.Series:
        return lazy.head(HEAD_ROWS).select(_as_text(pl.nth(at), types[at])).collect().to_series()

    return Table(name, [cell.strip() for cell in header], read, first_cells)


def _as_text(column: pl.Expr, kind: pl.DataType) -> pl.Expr:
    if isinstance(kind, pl.Datetime):
        return column.dt.to_string("%Y-%m-%d %H:%M:%S" + ("%:z" if kind.time_zone else ""))
    if isinstance(kind, pl.Duration):
        return pl.format("{}s", column.dt.total_seconds())
    is_text = not kind.is_nested() and kind not in (pl.Binary, pl.Object)
    return column.cast(pl.String) if is_text else pl.when(column.is_null()).then(pl.lit(None, pl.String))
