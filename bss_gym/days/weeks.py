"""The weeks of a split: recorded, sampled and frozen, or sampled afresh without end."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from .. import checks
from .._jit.compiled import Struct, kernel
from ..clock import DAY, WORKDAYS
from ..scenario.model import Scenario
from ..scenario.record import SPLITS, TRIP, Trips
from .draws import draw
from .history import DatedDays, days_by_date, fit_week, playable_mondays, week_length, week_of
from .sampling import sample_on_day
from .splits import Calendar, Days, deal_day, random_key
from .surges import Surge, add_surges, possible_riders

# A week's own draws, beyond those that a day makes from the same key
DAY_DRAWS, SURGE_DRAW = 1_000, 2_000


class WeekCalendar(NamedTuple):
    weeks: Calendar
    possible_riders: Trips


class Weeks(Days):
    """Each week stands where `Days` has a day. A recorded one is named after its Monday.

    Attributes
    ----------
    mondays
        Of the recorded weeks.
    models
        For each day of a sampled week, the model that it is drawn from.
    """

    def __init__(self, scenario: Scenario, split: str, recorded: bool, surges: Sequence[Surge] = ()) -> None:
        checks.known_names("split", [split], SPLITS)
        by_date = days_by_date(scenario.record)
        self.split, self.length = split, week_length(by_date)
        self.recorded = checks.flag("recorded", recorded) or (
            scenario.record is not None and split != "train"
        )
        self.mondays: list[date] = []
        self.models = (scenario.without_record(),) * self.length
        if self.recorded:
            self._check_replayable(scenario, scenario.record is not None)
            self.mondays = playable_mondays(scenario, split)
        elif by_date:
            self.models = fit_week(scenario, days_by_date(scenario.record, "train"), self.length)

        window = 0, self.length * DAY
        if self.recorded:
            weeks = [_joined(by_date, week_of(monday, self.length)) for monday in self.mondays]
            names, first = list(map(str, self.mondays)), self.mondays[0].toordinal() // 7
            self._replay(names, weeks, first, window, range(len(weeks)))
        else:
            self._sample(window, self.length, [0])
        self.week_calendar = WeekCalendar(self.calendar, possible_riders(scenario, surges))
        self._most_trips += len(self.week_calendar.possible_riders)

    def dealt(self, day_key: np.void) -> Trips:
        trips = self.trip_buffers(1)[0]
        return np.asarray(trips[: deal_week(self.week_calendar, day_key, trips)])


def _joined(by_date: DatedDays, week: list[date]) -> Trips:
    trips = np.concatenate([by_date[day] for day in week], dtype=TRIP)
    midnights = np.repeat(np.arange(len(week), dtype=np.int32) * DAY, [len(by_date[day]) for day in week])
    trips["depart"] += midnights
    trips["arrive"] += midnights
    return trips


@kernel
def deal_week(calendar: WeekCalendar, day_key: Struct, trips: Trips) -> int:
    """Write the week's trips, close them with `NEVER` and return their number."""
    weeks, count = calendar.weeks, 0
    key = random_key(weeks, day_key)
    if len(weeks.recorded_offsets):
        count = deal_day(weeks, day_key, trips)
    else:
        usual = trips[: len(trips) - len(calendar.possible_riders)]
        for day in range(weeks.end // DAY):
            sampler, midnight = weeks.sampler if day < WORKDAYS else weeks.weekend, day * DAY
            count += sample_on_day(
                sampler, draw(key, DAY_DRAWS + day), midnight, midnight, midnight + DAY, usual[count:]
            )
    return add_surges(calendar.possible_riders, draw(key, SURGE_DRAW), count, trips)
