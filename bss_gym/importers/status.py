"""One moment's bikes at the stations."""

from collections.abc import Iterator

import polars as pl

from .values import look_up, row_lookup, some

OF_A_STATUS = ("bikes", "free_docks", "ebikes", "by_type", "closed", "miscounted")


def with_status(stations: pl.DataFrame, status: pl.DataFrame) -> pl.DataFrame:
    """Add one moment's bikes. A station that shows neither a bike nor a free dock has reported nothing."""
    keyed = stations.drop(OF_A_STATUS).with_columns(row=look_up(stations["id"], row_lookup(status["id"])))
    status = status.select(*OF_A_STATUS, also_charging="charging").with_row_index("row")
    is_silent = (pl.col("bikes") + pl.col("free_docks") == 0).fill_null(False)
    joined = keyed.join(status, on="row", how="left", maintain_order="left").with_columns(
        bikes=pl.when(~is_silent).then("bikes"),
        closed=pl.col("closed") | is_silent,
        charging=pl.coalesce("charging", "also_charging"),
    )
    return joined.select(stations.columns)


def doubts_on_status(stations: pl.DataFrame) -> Iterator[str]:
    if closed := stations.filter("closed")["id"].to_list():
        which = "Every station was" if len(closed) == len(stations) else f"The stations {some(closed)} were"
        yield f"{which} closed when the status was taken. They have trips, so they stay, but check their opening bikes."
    for file, ids in stations.drop_nulls("miscounted").group_by("miscounted").agg("id").rows():
        yield f"{file} has counts that are negative or no whole numbers, which were read as missing: {some(ids)}."
