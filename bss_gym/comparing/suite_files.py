"""The files at the top of a suite's folder, which follow from its comparisons."""

import json
from pathlib import Path

import polars as pl

from ..evaluation.results.folder import CHANCES, EPISODES, SCORES
from ..evaluation.results.results import Results
from ..evaluation.results.rows import write_rows
from ..evaluation.results.statistics import TRAINING_RUN
from .._util.files import exclusive
from ..benchmark.cases import finished, read_cases
from ..report.score_tables import chance_rows, score_rows
from ..benchmark.scores import Standing, standings_of


def report_suite(folder: Path) -> list[Standing]:
    """Parts of a suite may be played side by side, and the last to write has read them all."""
    from ..report.leaderboard import write_leaderboard  # matplotlib is slow to load.

    with exclusive(folder, wait=True):
        cases = read_cases(folder)
        standings = standings_of(cases)
        write_rows(folder / EPISODES, _all_rows(finished(cases)))
        write_rows(folder / SCORES, score_rows(standings))
        write_rows(folder / CHANCES, chance_rows(standings))
        write_leaderboard(cases, folder)
    return standings


def _all_rows(comparisons: dict[str, Results]) -> pl.DataFrame:
    parts = [
        results.episodes.with_columns(
            comparison=pl.lit(name), settings=pl.lit(json.dumps(results.run["settings"], ensure_ascii=False))
        )
        for name, results in comparisons.items()
    ]
    rows = pl.concat([part for part in parts if len(part)] or parts, how="diagonal_relaxed")
    rows = rows.with_columns(pl.col(f"^{TRAINING_RUN}$").fill_null(0))
    return rows.select("comparison", "settings", pl.exclude("comparison", "settings"))
