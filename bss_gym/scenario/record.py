"""Recorded days of trips, and their split in calendar order."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import checks
from .._util.locking import read_only
from ..clock import DAY
from ..errors import InputError
from .immutable import Immutable
from .stations import MAX_STATIONS

# Times are seconds from the midnight before the departure, so an arrival may lie beyond 24:00.
TRIP = np.dtype([("depart", "<i4"), ("arrive", "<i4"), ("origin", "<i2"), ("destination", "<i2")], align=True)
Trips = NDArray[np.void]

UNKNOWN_KIND, CLASSIC, ELECTRIC = -1, 0, 1
LATEST_ARRIVAL = 1_000 * DAY
SPLITS = ("train", "validation", "test", "all")
FEWEST_DAYS_TO_SPLIT = 10


@dataclass(frozen=True, eq=False)
class Record(Immutable):
    """Day `i` is named `days[i]` and holds `trips[offsets[i]:offsets[i + 1]]`, in order of departure."""

    first_fields = "days offsets trips"

    days: tuple[str, ...]
    offsets: NDArray[np.int64]  # (days + 1,)
    trips: Trips
    kinds: NDArray[np.int8] | None = None  # (trips,): of the bike, where the operator's files have it

    def __post_init__(self) -> None:
        days, trips = self._check("days", checks.texts), np.asarray(self.trips)
        if trips.dtype != TRIP or trips.ndim != 1:
            raise InputError(f"Recorded trips must be a flat array with the fields {TRIP.names}.")
        offsets = self._check("offsets", checks.array, np.int64, (len(days) + 1,), 0, len(trips))
        if not days or offsets[0] != 0 or offsets[-1] != len(trips) or (np.diff(offsets) < 0).any():
            raise InputError("offsets must divide the recorded trips among one or more days.")

        limits = {"depart": DAY - 1, "arrive": LATEST_ARRIVAL}
        for field in TRIP.names or ():
            checks.array(field, trips[field], np.int32, (None,), 0, limits.get(field, MAX_STATIONS - 1))
        if (trips["arrive"] <= trips["depart"]).any():
            raise InputError("Every recorded trip must last at least one second.")
        if not np.isin(np.flatnonzero(np.diff(trips["depart"]) < 0) + 1, offsets).all():
            raise InputError("Each day's trips must be in order of departure.")
        self._settle(trips=read_only(trips.astype(TRIP)))
        if self.kinds is not None:
            self._check("kinds", checks.array, np.int8, trips.shape, UNKNOWN_KIND, ELECTRIC)

    def day(self, index: int) -> Trips:
        return self.trips[self.offsets[index] : self.offsets[index + 1]]

    def electric_share(self) -> float | None:
        """Return the e-bikes' share of the training trips whose kind is known."""
        if self.kinds is None:
            return None
        kinds = self.kinds[: self.offsets[self.split("train").stop]]
        known = kinds[kinds != UNKNOWN_KIND]
        return float((known == ELECTRIC).mean()) if len(known) else None

    def split(self, name: str) -> range:
        """Return the days of a split: the first 70 % train, the last 20 % test, the rest validation."""
        checks.known_names("split", [name], SPLITS)
        count = len(self.days)
        first_validation, first_test = count * 7 // 10, count * 8 // 10
        if count < FEWEST_DAYS_TO_SPLIT:
            first_validation = first_test = count
        return {
            "train": range(first_validation),
            "validation": range(first_validation, first_test),
            "test": range(first_test, count),
            "all": range(count),
        }[name]
