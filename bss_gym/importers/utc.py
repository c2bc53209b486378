"""Times without an offset that are in UTC, as the night shows: hardly anybody rides from two to five."""

import numpy as np

from ..clock import DAY, HOUR
from ..errors import InputError
from .timestamps import to_local
from .trip_files import TripFile

# By hour. Weighed so, 1 to 2.5 % of the trips of seven cities are at night.
NIGHT = np.array([0, 0.5, 1, 1, 1, 0.5, 0.25, *[0] * 17])
ODD_SHARE, ODD_RATIO, FEWEST_ODD_TRIPS = 0.04, 2.5, 10


def check_local(file: TripFile, zone: str | None, longitude: float) -> None:
    """Without a zone, the clocks may be up to two hours ahead of the sun. Parquet's times are often in UTC."""
    starts, sun = file.trips["start"].drop_nulls(), round(longitude / 15)
    offsets = {sun, sun + 1, sun + 2}
    if zone is not None:
        some = starts.gather_every(len(starts) // 100 + 1)
        offsets = set((to_local(some, some * 0, zone) - some) // HOUR)
    hours = np.bincount(starts.to_numpy() % DAY // HOUR, minlength=24)
    as_given, *shifted = (np.roll(hours, offset) @ NIGHT for offset in (0, *offsets - {0}))
    if not shifted:
        return
    if as_given > max(ODD_SHARE * len(starts), ODD_RATIO * min(shifted) + FEWEST_ODD_TRIPS):
        cause = "seem to be in UTC, since too many trips start at night"
    elif zone and file.is_typed and min(shifted) < ODD_RATIO * as_given + FEWEST_ODD_TRIPS:
        cause = "may be in UTC or local, and the trips do not show which"
    else:
        return
    raise InputError(f"The times in {file.name} {cause}. Pass --utc with --timezone, or else --local.")
