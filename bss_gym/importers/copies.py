"""Trips that stand in more than one file, with no trip id to prove them repeats."""

import polars as pl

# Where times are to the minute, a few trips of different files are alike by chance.
CHANCE_SHARE = 0.05


def copy_warnings(kept: pl.DataFrame, names: list[str]) -> list[str]:
    """`kept` holds the trips in the order of their files, each with the index of its `file`."""
    if len(names) == 1:
        return []
    trip = pl.col("trip")
    hashed = kept.select("file", trip=pl.struct("start", "seconds", "from", "to").hash())
    # Friends who ride together are alike too, but within one file.
    copy = ~trip.is_first_distinct() & trip.xor(pl.col("file").hash()).is_first_distinct()
    counts = hashed.select("file", copy=copy).group_by("file").agg(pl.sum("copy"), pl.len()).sort("file")
    return [
        f"{copies:,} trips of {names[file]} have the same times and stations as trips of an earlier file. "
        "They were kept, so their demand counts twice. Import only one copy."
        for file, copies, trips in counts.iter_rows()
        if copies > CHANCE_SHARE * trips
    ]
