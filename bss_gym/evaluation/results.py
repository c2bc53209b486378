"""The results of a comparison, and their files."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from ..errors import InputError
from ..files import PathLike, write_text
from ..text import inert_cell, original_cell
from .folder import EPISODES, LOSS_TABLES, OPTIONAL, RUN, check_folder, has_finished, read_run, write_run
from .statistics import summarise
from .table import Table, make_table

TEXT_COLUMNS = ("env", "scenario", "split", "policy", "day", "station", "name")


@dataclass(frozen=True, eq=False)
class Results:
    """What a comparison found. Printing it gives the table.

    Attributes
    ----------
    episodes
        One row per policy and episode.
    run
        How the comparison was made.
    by_hour, by_station
        Each policy's mean lost rentals and returns, where the environment plays trips.
    """

    episodes: pl.DataFrame
    run: dict[str, Any]
    by_hour: pl.DataFrame | None = None
    by_station: pl.DataFrame | None = None

    @property
    def summary(self) -> pl.DataFrame:
        """One row per policy: the figures of the table."""
        return summarise(self.episodes, self.run)

    @property
    def failures(self) -> dict[str, str]:
        """The cause for each policy that failed. Such a policy has no rows."""
        return dict(self.run["failures"])

    def table(self, ranked: bool = False) -> Table:
        return make_table(self.summary, self.run, ranked)

    def __str__(self) -> str:
        return str(self.table())

    def write(self, folder: PathLike) -> None:
        """Write the rows and how they were made. A folder that holds another run is refused."""
        if not check_folder(Path(folder), self.run):
            write_run(Path(folder), self.run)
        for name in OPTIONAL:
            Path(folder, name).unlink(missing_ok=True)
        write_rows(Path(folder, EPISODES), self.episodes)
        for table, name in LOSS_TABLES.items():
            if getattr(self, table) is not None:
                write_rows(Path(folder, name), getattr(self, table))
        write_run(Path(folder), self.run)


def read_results(folder: PathLike) -> Results:
    run = read_run(Path(folder))
    if not has_finished(run):
        raise InputError(f"The run in {folder} has not finished. Repeat its command to resume it.")
    losses = {
        table: _read_rows(path)
        for table, name in LOSS_TABLES.items()
        if (path := Path(folder, name)).exists()
    }
    results = Results(_read_rows(Path(folder, EPISODES)), run, **losses)
    try:
        finished = [label for label in run["policies"] if label not in run["failures"]]
        found = Counter(results.episodes["policy"])
        if found != dict.fromkeys(finished, run["episodes"]):
            raise ValueError(f"its rows are not the {run['episodes']} of each policy that {RUN} names")
        unchecked = {*TEXT_COLUMNS, "lower_bound", *run.get("measures", [])}
        for column in (column for column in results.episodes if column.name not in unchecked):
            if (faulty := ~column.cast(pl.Float64, strict=False).is_finite().fill_null(False)).any():
                raise ValueError(
                    f"line {faulty.arg_true()[0] + 2} of {EPISODES} has no number for {column.name}"
                )
        results.table()
    except (KeyError, TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise InputError(f"The results in {folder} are damaged: {str(error).splitlines()[0]}") from error
    return results


def write_rows(path: Path, rows: pl.DataFrame) -> None:
    inert = pl.col(pl.String).map_elements(inert_cell, return_dtype=pl.String)
    write_text(path, rows.with_columns(inert).rename(inert_cell).write_csv())


def _read_rows(path: Path) -> pl.DataFrame:
    try:
        texts = dict.fromkeys(TEXT_COLUMNS, pl.String)
        header = pl.read_csv(content := path.read_bytes(), n_rows=0).columns
        rows = pl.read_csv(
            content,
            schema_overrides={name: texts[name] for name in header if name in texts},
            infer_schema_length=None,
        )
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"Cannot read {path}: {getattr(error, 'strerror', str(error).splitlines()[0])}"
        ) from error
    return rows.rename(original_cell).with_columns(
        pl.col(pl.String).map_elements(original_cell, return_dtype=pl.String)
    )
