"""From finished episodes, in whatever order they came, to the results of a comparison."""

from typing import Any

import numpy as np
import polars as pl

from ..clock import HOUR
from ..pictures.geography import lay_out
from .contest import Contest
from .entrants import BOUND
from .player import Job
from .results import Comparison
from .running.journal import Journal

# The columns of a comparison in which every policy failed.
LEAST_COLUMNS = (
    "env",
    "scenario",
    "split",
    "policy",
    "episode",
    "seed",
    "day",
    "return",
    "steps",
    "setup_seconds",
    "decision_seconds",
    "fallbacks",
    "timeouts",
)


def gather(contest: Contest, journal: Journal, run: dict[str, Any]) -> Comparison:
    """A failed policy has no rows, since the days that it finished are no fair sample."""
    labels = {
        index: entrant.label
        for index, entrant in enumerate(contest.entrants)
        if entrant.label not in run["failures"]
    }
    if not labels:
        return Comparison(pl.DataFrame(schema=dict.fromkeys(LEAST_COLUMNS, pl.String)), run)
    if contest.reference in run["failures"]:
        run = run | {"reference": next(iter(labels.values()))}
    return Comparison(
        _episodes(contest, journal, labels, BOUND not in run["failures"]),
        run,
        **_losses(contest, journal, labels),
    )


def _episodes(contest: Contest, journal: Journal, labels: dict[int, str], bounded: bool) -> pl.DataFrame:
    env, rows = contest.env, []
    place = {"env": env.task.name, "scenario": env.scenario.name, "split": env.days.split}
    for entrant, label in labels.items():
        for episode, seed in enumerate(contest.seeds):
            bound = journal.rows.get(Job(len(contest.entrants), seed), {}) if bounded else {}
            row = place | {"policy": label, "episode": episode} | journal.rows[Job(entrant, seed)]
            rows.append(row | {key: value for key, value in bound.items() if value is not None})
    return pl.DataFrame(rows, schema_overrides={"day": pl.String}, infer_schema_length=None)


def _losses(contest: Contest, journal: Journal, labels: dict[int, str]) -> dict[str, pl.DataFrame]:
    if not journal.losses:
        return {}
    stations, (start, end) = contest.env.scenario.stations, contest.env.scenario.settings.window
    hours, (east, north) = np.arange(start // HOUR, -(-end // HOUR)), lay_out(stations).round(4).T

    def table(kind: str, shown: Any, **keys: Any) -> pl.DataFrame:
        means = {
            label: journal.losses[entrant, kind][shown] / len(contest.seeds)
            for entrant, label in labels.items()
        }
        return pl.concat(
            pl.DataFrame({"policy": label, **keys, "lost_rentals": lost[:, 0], "lost_returns": lost[:, 1]})
            for label, lost in means.items()
        )

    return {
        "by_hour": table("by_hour", hours, hour=hours),
        "by_station": table(
            "by_station", ..., station=stations.ids, name=stations.names, east_km=east, north_km=north
        ),
    }
