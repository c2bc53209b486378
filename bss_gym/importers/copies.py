"""Trips that stand in more than one file, with no trip id to prove them repeats."""

import polars as pl

from ..clock import DAY

# Where times are to the minute, a few trips of different files are alike by chance.
CHANCE_SHARE = 0.05


def without_copies(kept: pl.DataFrame, names: list[str], doubts: list[str]) -> pl.DataFrame:
    """`kept` holds the trips in the order of their files, each with the index of its `file`."""
    if len(names) == 1:
        return kept
    trip = pl.struct("start", "seconds", "from", "to").hash()
    trips = kept.select("file", day=pl.col("start") // DAY, trip=trip)
    # Friends who ride together are alike too. So a file repeats only as many as earlier files hold.
    in_all, in_file = (pl.col("row").rank("ordinal").over(keys) for keys in (["trip"], ["trip", "file"]))
    twins = trips.with_row_index("row").filter(pl.col("trip").is_duplicated())
    repeats = twins.filter(in_file <= in_all - in_file)["row"]
    trips, alike = trips.with_columns(alike=pl.row_index().is_in(repeats.implode())), pl.col("alike")
    # Chance does not repeat most of a day.
    is_mostly_alike = alike.mean().over("file", "day") > 0.5
    trips = trips.with_columns(copy=alike & is_mostly_alike & kept["trip_id"].is_null())
    shares = trips.group_by("file").agg((alike & ~pl.col("copy")).sum(), pl.len()).sort("file")
    doubts += [
        f"{left:,} trips of {names[file]} have the same times and stations as trips of an earlier file. "
        "They were kept, so their demand counts twice. Import only one copy."
        for file, left, count in shares.iter_rows()
        if left > CHANCE_SHARE * count
    ]
    return kept.filter(~trips["copy"])
