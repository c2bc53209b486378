"""From episodes to one line per policy."""

import math

import polars as pl
from scipy.special import stdtrit

CONFIDENCE = 0.95
MEANS = (
    "lost_rentals",
    "lost_returns",
    "walks",
    "detours",
    "bikes_handled",
    "distance_km",
    "spent",
    "beyond_tolerance",
    "demand",
    "covered_demand",
    "moves",
    "lower_bound",
    "objective",
    "improvement",
)


def summarise(episodes: pl.DataFrame, reference: str) -> pl.DataFrame:
    """Return each policy's means, and its paired difference in cost from the reference policy.

    Cost is minus the return. Episodes that replay one day count as one observation.
    """
    if episodes.is_empty():
        return pl.DataFrame(schema={"policy": pl.String, "cost": pl.Float64})
    figures = {"cost": 0 - pl.col("return").mean()}
    if "trips" in episodes.columns:
        lost = pl.col("lost_rentals") + pl.col("lost_returns")
        figures |= {
            "lost": lost.mean(),
            "service_level": 1 - lost.sum() / pl.col("trips").sum().clip(lower_bound=1),
        }
    means = episodes.group_by("policy", maintain_order=True).agg(
        **figures,
        **{measure: pl.col(measure).mean() for measure in MEANS if measure in episodes.columns},
        fallbacks=pl.col("fallbacks").sum(),
        timeouts=pl.col("timeouts").sum(),
        setup_seconds=pl.col("setup_seconds").mean(),
        episode_seconds=pl.col("decision_seconds").mean(),
        decision_ms=1_000 * pl.col("decision_seconds").sum() / pl.col("steps").sum(),
    )
    day = pl.coalesce("day", pl.col("seed").cast(pl.String))
    by_day = episodes.group_by("policy", day, maintain_order=True).agg(pl.col("return").mean())
    returns = {policy: by_day.filter(policy=policy)["return"] for policy in means["policy"]}
    differences = [paired_interval(returns[reference] - returns[policy]) for policy in means["policy"]]
    columns = dict.fromkeys(["difference", "difference_low", "difference_high"], pl.Float64)
    return means.hstack(pl.DataFrame(differences, schema=columns, orient="row"))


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
