from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from bss_gym.clock import DAY, HOUR, format_time
from bss_gym.scenario.record import TRIP
from bss_gym.simulator.riders import willing_km
from bss_gym.simulator.state import TALLY

from ..cities import SIX, WEEK, random_weeks, replay
from .reference import WeekReference
from .test_simulator import assert_stations_match

LATE = 22 * HOUR + 50 * 60
SHIFTS = [
    [(SIX, SIX + HOUR)],
    [(SIX + 600, SIX + 1500), (SIX + 2400, SIX + 3000)],
    [(23 * HOUR + 1800, 1200)],
    [(0, 900), (SIX + 30, SIX + 1830), (23 * HOUR, DAY)],
]


def at_all_hours(scenario, random):
    """Move some days' riders to just after midnight, and some to just before it."""
    record, trips = scenario.record, scenario.record.trips.copy()
    moves = np.repeat(random.choice([0, 0, 120 - SIX, LATE - SIX], len(record.days)), np.diff(record.offsets))
    trips["depart"] += moves
    trips["arrive"] += moves
    return replace(scenario, record=replace(record, trips=trips))


def random_closures(random, stations):
    """Most fall among the riders, and some overlap."""
    starts = (
        random.integers(0, 7, 12) * DAY + random.choice([0, SIX, LATE], 12) + random.integers(0, 60, 12) * 60
    )
    ends = np.minimum(starts + random.choice([60, 900, 3600, 100_020], 12), 7 * DAY)
    return list(zip(random.integers(0, stations, 12).tolist(), starts.tolist(), ends.tolist(), strict=True))


@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_week_matches_the_reference_and_keeps_its_bikes(seed):
    random = np.random.default_rng(seed)
    scenario = at_all_hours(random_weeks(seed), random).with_settings(roaming=seed % 2 == 1)
    shifts = [SHIFTS[each] for each in random.integers(len(SHIFTS), size=scenario.trucks)]
    traffic, closures = random.choice([0.5, 1, 1.3, 2], 24), random_closures(random, len(scenario.stations))
    surge = {"stations": [0, 1], "start": "Wed 06:00", "end": "Wed 07:00", "trips": 30}
    env = replay(
        scenario,
        WEEK,
        shifts=[[list(map(format_time, shift)) for shift in own] for own in shifts],
        traffic=traffic,
        closures=[([station], start / HOUR, end / HOUR) for station, start, end in closures],
        surges=[surge] * (seed % 3 == 0),
    )
    trips = env.days.trips(0)
    assert (len(trips) > 7 * 150) == (seed % 3 == 0)
    reference = WeekReference(
        scenario, trips, lambda trip: willing_km(0.3, np.array([trip], TRIP)[0]), shifts, traffic, closures
    )
    bikes, capacity = (
        scenario.opening_bikes.sum() + sum(scenario.truck_loads),
        scenario.settings.truck_capacity,
    )
    env.action_space.seed(seed)
    turns, totals, view = reference.play(), Counter(), env.view
    truck = next(turns)
    while truck is not None:
        assert (view.truck, view.now) == (truck, reference.now)
        assert view.closed.tolist() == [not reference.is_open(each) for each in range(len(view.bikes))]
        choice, station = env.action_space.sample()
        _, reward, ended, _, info = env.step([choice, station])
        totals.update(info, reward=reward)
        try:
            truck = turns.send((choice - capacity, station))
        except StopIteration:
            truck = None
        assert ended == (truck is None)
        assert view.bikes.tolist() == reference.bikes
        assert view.trucks["load"].tolist() == [each.load for each in reference.trucks]
        assert view.bikes.sum() + view.trucks["load"].sum() + view.riding == bikes
    for measure in set(TALLY.names) - {"elapsed_seconds"}:
        assert totals[measure] == pytest.approx(reference.counts[measure])
    assert_stations_match(view, reference)
    assert totals["elapsed_seconds"] == 7 * DAY
    lost = reference.counts["lost_rentals"] + reference.counts["lost_returns"]
    assert totals["reward"] == pytest.approx(-lost - 0.05 * reference.counts["distance_km"])
