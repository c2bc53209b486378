"""Which rows become trips. Each row that does not is counted under its first reason."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import polars as pl

from .. import checks
from ..clock import DAY
from ..errors import InputError
from .dates import EPOCH

DAY_CHOICES = {"all": range(7), "weekdays": range(5), "weekends": range(5, 7)}
REPEATED_ID, COPY = "repeated trip id", "copy of a trip in an earlier file"


@dataclass(frozen=True)
class Period:
    """The days that the user asked for."""

    first: date
    last: date
    days: str

    @classmethod
    def checked(cls, first: Any, last: Any, days: str) -> "Period":
        checks.known_names("choice of days", [days], DAY_CHOICES)
        period = cls(_date("--from", first) or date.min, _date("--to", last) or date.max, days)
        if period.last < period.first:
            raise InputError(f"--to ({period.last}) must not come before --from ({period.first}).")
        return period


def select_trips(
    rows: pl.DataFrame, stations: pl.DataFrame, period: Period
) -> tuple[pl.DataFrame, dict[str, int], dict[str, int]]:
    """Return the kept rows, and the counts of the dropped ones and of those outside the selection."""

    def at_either_end(flags: pl.Series) -> pl.Expr:
        return pl.any_horizontal(pl.col("from", "to").is_in(flags.arg_true().cast(pl.Int32).implode()))

    day, first, last = pl.col("start") // DAY, (period.first - EPOCH).days, (period.last - EPOCH).days
    # The reason, whether it is the user's choice, and the rows that it concerns.
    reasons = [
        ("more cells than the header", False, pl.col("overlong")),
        ("no readable start time", False, day.is_null()),
        ("outside the chosen dates", True, ~day.is_between(first, last)),
        (f"not on {period.days}", True, ~((day + EPOCH.weekday()) % 7).is_in(list(DAY_CHOICES[period.days]))),
        ("station left out by --where", True, at_either_end(~stations["selected"])),
        ("no station at one end", False, pl.any_horizontal(pl.col("origin", "destination").is_null())),
        ("station not in the station file", False, pl.any_horizontal(pl.col("from", "to").is_null())),
        ("station without coordinates", False, at_either_end(stations["lat"].is_null())),
        ("station far from all others", False, at_either_end(stations["stray"])),
        ("no readable end time or duration", False, pl.col("seconds").is_null()),
        ("ends before it starts", False, pl.col("seconds") < 0),
    ]
    first_reason = pl.coalesce(pl.when(applies).then(index) for index, (_, _, applies) in enumerate(reasons))
    verdicts = rows.select(first_reason).to_series()
    counts = dict(verdicts.drop_nulls().value_counts().iter_rows())
    tally = [(reason, choice, counts[at]) for at, (reason, choice, _) in enumerate(reasons) if at in counts]
    dropped = {reason: count for reason, choice, count in tally if not choice}
    not_selected = {reason: count for reason, choice, count in tally if choice}

    usable = rows.drop("origin", "destination", "overlong").filter(verdicts.is_null())
    is_new = usable["trip_id"].is_null() | usable["trip_id"].is_first_distinct()
    twins = usable.filter(pl.col("trip_id").is_in(usable.filter(~is_new)["trip_id"].implode()))
    copies = len(twins) - twins.n_unique(["trip_id", "start", "from"])
    repeats = {COPY: copies, REPEATED_ID: len(usable) - int(is_new.sum()) - copies}
    dropped |= {reason: count for reason, count in repeats.items() if count}
    return usable.filter(is_new), dropped, not_selected


def _date(flag: str, value: Any) -> date | None:
    if value is None or isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(value)
    except (TypeError, ValueError):
        raise InputError(f"{flag} must be a date such as 2024-05-31, not {value!r}.") from None
