"""From episodes to one line per policy."""

import math
from typing import Any

import polars as pl
from scipy.special import stdtrit

from ..envs.columns import Figures
from ..envs.registry import BUILT_IN, built_in_task
from ..envs.task import Task

CONFIDENCE = 0.95
DIFFERENCES = ("difference", "difference_low", "difference_high")
# What a summary or a table may hold in any environment
COMMON_FIGURES = ("cost", "reward", "lower_bound", "episode_seconds", "decision_ms", *DIFFERENCES)


def task_of(run: dict[str, Any]) -> type[Task]:
    """Return what describes a run's measures. Another package's environment need not be installed."""
    base = run.get("base", run["env"])
    return built_in_task(base) if base in BUILT_IN else Task


def summarise(episodes: pl.DataFrame, run: dict[str, Any]) -> pl.DataFrame:
    """Return each policy's means, and its paired difference in cost from the reference policy.

    Cost is minus the return. Episodes that replay one day count as one observation.
    """
    if episodes.is_empty():
        return pl.DataFrame(schema={"policy": pl.String, "cost": pl.Float64})
    own = {label: episodes.filter(policy=label).sort("episode") for label in run["policies"]}
    own = {label: rows for label, rows in own.items() if len(rows)}
    means = pl.DataFrame([_figures(rows, run) for rows in own.values()])
    differences = [paired_interval(_extra_costs(rows, own[run["reference"]])) for rows in own.values()]
    return means.hstack(
        pl.DataFrame(differences, schema=dict.fromkeys(DIFFERENCES, pl.Float64), orient="row")
    )


def _extra_costs(rows: pl.DataFrame, reference: pl.DataFrame) -> pl.Series:
    """Return one difference for each day, from the episodes that have the same number and seed."""
    theirs = reference.select("episode", "seed", theirs="return")
    pairs = rows.select("episode", "seed", "day", "return").join(
        theirs, ["episode", "seed"], maintain_order="left"
    )
    by_day = pairs.group_by(pl.coalesce("day", pl.col("seed").cast(pl.String)), maintain_order=True)
    return by_day.agg(extra=(pl.col("theirs") - pl.col("return")).mean())["extra"]


def _figures(episodes: pl.DataFrame, run: dict[str, Any]) -> Figures:
    columns = {column.name: column.to_numpy() for column in episodes}
    means = [*run.get("measures", []), *{"lower_bound"} & columns.keys()]
    return {
        "policy": columns["policy"][0],
        "cost": 0 - float(columns["return"].mean()),
        **task_of(run).figures(columns),
        **{name: episodes.get_column(name).mean() for name in means},
        "fallbacks": int(columns["fallbacks"].sum()),
        "timeouts": int(columns["timeouts"].sum()),
        "setup_seconds": float(columns["setup_seconds"].mean()),
        "episode_seconds": float(columns["decision_seconds"].mean()),
        "decision_ms": 1_000 * float(columns["decision_seconds"].sum() / columns["steps"].sum()),
    }


def paired_interval(differences: pl.Series) -> tuple[float, float | None, float | None]:
    """Return the mean and the ends of its Student interval, which a single difference does not have."""
    values = differences.to_numpy()
    mean = float(values.mean())
    if len(values) < 2:
        return mean, None, None
    margin = float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2) * values.std(ddof=1)) / math.sqrt(
        len(values)
    )
    return mean, mean - margin, mean + margin
