"""From episodes to one line per policy."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...envs.base.columns import Figures
from ...envs.base.task import Task
from ...envs.registry import BUILT_IN, built_in_task
from .folder import SOLVER_WORK, TROUBLES
from .intervals import Costs, Interval, costs_behind_the_best, difference, mean_of

TRAINING_RUN, OPENING = "training_run", "opening"  # columns only where a policy has several
DIFFERENCES = ("difference", "difference_low", "difference_high")
BEHIND = ("behind_best", "behind_best_low", "behind_best_high")
# What a summary, a table or a suite's rows may hold in any environment
COMMON_FIGURES = (
    *("cost", "reward", "lower_bound", "episode_seconds", "decision_ms", *DIFFERENCES, *BEHIND),
    *(TRAINING_RUN, OPENING, "comparison", "settings", *SOLVER_WORK),
)
DAY_NAME = pl.coalesce("day", pl.col("seed").cast(pl.String))


def task_of(run: dict[str, Any]) -> type[Task]:
    """Return what describes a run's measures. Another package's environment need not be installed."""
    base = run.get("base", run["env"])
    return built_in_task(base) if base in BUILT_IN else Task


def labels_with_rows(run: dict[str, Any]) -> list[str]:
    return [label for label in run["policies"] if label not in run["failures"]]


def training_runs(run: dict[str, Any], label: str) -> int:
    return int(run.get("training_runs", {}).get(label, 1))


def openings_of(run: dict[str, Any], label: str) -> int:
    return int(run.get("openings", {}).get(label, 1))


def counted_columns(run: dict[str, Any]) -> list[str]:
    """Return those that tell a policy's rows of one episode apart."""
    return [TRAINING_RUN] * ("training_runs" in run) + [OPENING] * ("openings" in run)


def rows_of(episodes: pl.DataFrame, label: str) -> pl.DataFrame:
    """They are sorted, so that not even a sum's last digit depends on their order."""
    order = [key for key in (TRAINING_RUN, "episode", OPENING) if key in episodes]
    return episodes.filter(policy=label).sort(order)


def costs_by_day(rows: pl.DataFrame, costs: NDArray[np.float64]) -> Costs:
    """Arrange the costs of one policy's sorted rows. A day's openings and repeats count as one observation."""
    by_run = costs.reshape(rows[TRAINING_RUN].n_unique() if TRAINING_RUN in rows else 1, -1)
    days = rows.head(by_run.shape[1]).select(DAY_NAME.rank("dense") - 1).to_numpy().ravel()
    return np.array([np.bincount(days, run) for run in by_run]) / np.bincount(days)


def summarise(episodes: pl.DataFrame, run: dict[str, Any]) -> pl.DataFrame:
    """Return each policy's means, and its paired differences in cost from the reference and from the best.

    Cost is minus the return. An oracle is never the best.
    """
    if episodes.is_empty():
        return pl.DataFrame(schema={"policy": pl.String, "cost": pl.Float64})
    own = {label: rows for label in run["policies"] if len(rows := rows_of(episodes, label))}
    costs = {label: costs_by_day(rows, 0.0 - rows["return"].to_numpy()) for label, rows in own.items()}
    means = {label: mean_of([("days", each)]) for label, each in costs.items()}
    fair = [label for label in own if label not in run["oracles"]]
    behind = costs_behind_the_best(costs, fair) if fair else {}
    gaps = [
        (*difference(mean, means[run["reference"]]), *behind.get(label, Interval(0.0)))
        for label, mean in means.items()
    ]
    return pl.DataFrame([_figures(rows, run) for rows in own.values()]).hstack(
        pl.DataFrame(gaps, schema=dict.fromkeys([*DIFFERENCES, *BEHIND], pl.Float64), orient="row")
    )


def _figures(episodes: pl.DataFrame, run: dict[str, Any]) -> Figures:
    columns = {column.name: column.to_numpy() for column in episodes}
    means = [*run.get("measures", []), *(name for name in ("lower_bound", *SOLVER_WORK) if name in columns)]
    return {
        "policy": columns["policy"][0],
        "cost": 0 - float(columns["return"].mean()),
        **task_of(run).figures(columns),
        **{name: episodes.get_column(name).mean() for name in means},
        **{name: int(columns[name].sum()) for name in TROUBLES},
        "setup_seconds": float(columns["setup_seconds"].mean()),
        "episode_seconds": float(columns["decision_seconds"].mean()),
        "decision_ms": decision_ms(episodes),
    }


def decision_ms(episodes: pl.DataFrame) -> float:
    return 1_000 * float(episodes["decision_seconds"].sum()) / float(episodes["steps"].sum())
