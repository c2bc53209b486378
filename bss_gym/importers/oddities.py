"""Stations, rides and days that are hardly real. They are kept with a note, unless the user leaves them out."""

from collections.abc import Collection
from datetime import timedelta

import polars as pl

from ..clock import DAY
from .dates import EPOCH
from .values import some

ODDITIES = {
    "workshops": "at a station named like a workshop",
    "long-rides": "longer than a day",
    "stub-days": "on a day that holds only rides into a later day",
}
_WORKSHOP = (
    r"(?i)\b(workshop|warehouse|d[eé]p[oô]t|repairs?|maintenance|test(ing)?|werkstatt|atelier|taller)\b"
)


def without_oddities(
    kept: pl.DataFrame, stations: pl.DataFrame, leave_out: Collection[str], notes: list[str]
) -> tuple[pl.DataFrame, dict[str, int]]:
    """Return the trips that remain, and the counts of those left out."""
    names = stations["name"].fill_null(stations["id"]).str.replace_all("_", " ")
    workshops = names.str.contains(_WORKSHOP).arg_true().cast(pl.Int32)
    day = pl.col("start") // DAY
    # A file that is cut by end time begins with the few rides of the day before that lasted past midnight.
    whole_days = kept.filter((pl.col("start") + pl.col("seconds")) // DAY == day).select(day.unique())
    rules = {
        "workshops": pl.any_horizontal(pl.col("from", "to").is_in(workshops.implode())),
        "long-rides": pl.col("seconds") > DAY,
        "stub-days": ~day.is_in(whole_days.to_series().implode()),
    }
    counts = {}
    for kind in sorted(rules, key=lambda kind: kind not in leave_out):
        if (odd := kept.filter(rules[kind])).is_empty():
            continue
        if kind in leave_out:
            kept, counts[ODDITIES[kind]] = kept.filter(~rules[kind]), len(odd)
            continue
        examples = {
            "workshops": [names[row] for row in workshops if row in odd["from"] or row in odd["to"]],
            "long-rides": [f"up to {odd['seconds'].sort()[-1] / DAY:,.1f} days"],
            "stub-days": [str(EPOCH + timedelta(each)) for each in sorted(set(odd["start"] // DAY))],
        }
        notes.append(
            f"Trips {ODDITIES[kind]} were kept: {len(odd):,} ({some(examples[kind])}). "
            f"Pass --leave-out {kind} to leave them out."
        )
    return kept, counts
