from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from bss_gym.clock import HOUR, format_time
from bss_gym.days.draws import draw, trip_key, uniform
from bss_gym.scenario.record import TRIP
from bss_gym.simulator.kinds import KIND_DRAW, OTHER_KIND_DRAW
from bss_gym.simulator.riders import willing_km
from bss_gym.simulator.swapping import ELECTRIC_TALLY

from ..cities import SWAPS, WEEK, random_weeks, replay
from .electric_reference import ElectricReference
from .test_simulator import assert_stations_match
from .test_weeks import SHIFTS, at_all_hours, random_closures

SURGE = {"stations": [0, 1], "start": "Wed 06:00", "end": "Wed 07:00", "trips": 30}


def riders_of(scenario, trips, rules):
    """A recorded trip's kind is found by its place in the week's days."""
    record, kinds = scenario.record, {}
    for day in range(14, 21) if record.kinds is not None else ():
        for trip, kind in zip(record.day(day).tolist(), record.kinds[record.offsets[day] :], strict=False):
            midnight = (day - 14) * 24 * HOUR
            kinds.setdefault((trip[0] + midnight, trip[1] + midnight, *trip[2:]), []).append(kind)
    for trip in trips:
        wants, takes = (
            uniform(np.uint64(draw(np.uint64(trip_key(trip)), each))) for each in (KIND_DRAW, OTHER_KIND_DRAW)
        )
        kind = (kinds.get(trip.tolist()) or [-1]).pop(0)
        yield bool(wants < rules["electric_share"] if kind < 0 else kind), takes < rules["other_kind_share"]


def rows_of(charges):
    return [row[~np.isnan(row)].tolist() for row in charges]


def carried_by(charges):
    return [row[:count].tolist() for row, count in zip(charges.carried, charges.crews["ebikes"], strict=True)]


@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_rules_match_the_reference_and_keep_bikes_batteries_and_charges(seed):
    random = np.random.default_rng(seed)
    scenario = at_all_hours(random_weeks(seed), random).with_settings(roaming=seed % 2 == 1)
    if seed % 4 < 2:
        kinds = random.integers(-1, 2, len(scenario.record.trips))
        scenario = replace(scenario, record=replace(scenario.record, kinds=kinds))
    shifts = [SHIFTS[each] for each in random.integers(len(SHIFTS), size=scenario.trucks)]
    traffic, closures = random.choice([0.5, 1, 1.3, 2], 24), random_closures(random, len(scenario.stations))
    env = replay(
        scenario,
        SWAPS,
        shifts=[[list(map(format_time, shift)) for shift in own] for own in shifts],
        traffic=traffic,
        closures=[([station], start / HOUR, end / HOUR) for station, start, end in closures],
        surges=[SURGE] * (seed % 3 == 0),
        drain=7.13,
        truck_batteries=3,
        swap_seconds=int(random.choice([0, 60])),
        depot_seconds=200,
        charging_share=random.choice([0, 0.4]),
        charging_rate=37.77,
    )
    trips, view, opening = env.days.trips(0), env.view, env.view.opening_charges
    reference = ElectricReference(
        *(
            scenario,
            trips,
            lambda trip: willing_km(0.3, np.array([trip], TRIP)[0]),
            shifts,
            traffic,
            closures,
        ),
        riders=riders_of(scenario, trips, view.rules),
        rules=view.rules,
        charges=[
            row[:count].tolist() for row, count in zip(opening.docked[0], opening.counts[0], strict=True)
        ],
        carried=carried_by(type(opening)(*(each[0] for each in opening))),
        charging=np.flatnonzero(view.charging),
    )
    ebikes, capacity = opening.counts.sum() + opening.crews["ebikes"].sum(), scenario.settings.truck_capacity
    env.action_space.seed(seed)
    turns, totals = reference.play(), Counter()
    truck = next(turns)
    while truck is not None:
        assert (view.truck, view.now) == (truck, reference.now)
        masks = np.split(env.action_masks(), env.action_space.nvec.cumsum()[:-1])
        allowed = [
            (np.flatnonzero(mask) - zero).tolist()
            for mask, zero in zip(masks, (capacity, capacity, 0), strict=False)
        ]
        assert allowed == list(map(list, reference.ranges(reference.trucks[truck])))
        action = env.action_space.sample()
        observation, _, ended, _, info = env.step(action)
        assert observation in env.observation_space
        totals.update(info)
        try:
            truck = turns.send((action[:3] - (capacity, capacity, 0), action[3]))
        except StopIteration:
            truck = None
        assert ended == (truck is None)
        assert view.bikes.tolist() == reference.bikes
        assert view.trucks["load"].tolist() == [each.load for each in reference.trucks]
        assert view.crews["batteries"].tolist() == [each.batteries for each in reference.trucks]
        found = [*rows_of(view.charges), *carried_by(view.state().charges)]
        expected = [*reference.charges, *(each.charges for each in reference.trucks)]
        for own, theirs in zip(found, expected, strict=True):
            assert own == pytest.approx(sorted(theirs), abs=1e-6)
            assert all(-1e-9 <= charge <= 100 for charge in own)
        columns = [
            [
                sum(charge >= 15 for charge in own) / docks,
                sum(charge < 15 for charge in own) / docks,
                np.mean(own or 0) / 100,
                min(own, default=100) / 100,
            ]
            for own, docks in zip(reference.charges, reference.docks, strict=True)
        ]
        np.testing.assert_allclose(observation["stations"][:, 10:14], columns, atol=1e-5)
        assert view.bikes.sum() + view.trucks["load"].sum() + view.riding == scenario.bikes
        assert sum(map(len, found)) + sum(ride.charge is not None for ride in reference.rides) == ebikes
        assert (
            view.crews["batteries"].sum() + totals["swaps"]
            == 3 * scenario.trucks + totals["batteries_restocked"]
        )
    for measure in set(ELECTRIC_TALLY.names) - {"elapsed_seconds"}:
        assert totals[measure] == pytest.approx(reference.counts[measure]), measure
    assert_stations_match(view, reference)
    assert min(totals["swaps"], totals["other_kind"], totals["flat_bikes"]) > 0


@pytest.mark.parametrize("seed", range(6))
def test_without_e_bikes_it_is_a_week_of_trucks(seed):
    scenario = random_weeks(seed).with_settings(roaming=seed % 2 == 1)
    kinds = np.ones(len(scenario.record.trips), int)  # A given share takes their place.
    scenario = replace(scenario, record=replace(scenario.record, kinds=kinds))
    week, swaps = (
        replay(scenario, WEEK, surges=[SURGE]),
        replay(scenario, SWAPS, surges=[SURGE], electric_share=0),
    )
    week.action_space.seed(seed), swaps.action_space.seed(seed)
    ended = False
    while not ended:
        (quantity, stop), in_vain = week.action_space.sample(), swaps.action_space.sample()[1:3]
        seen, reward, ended, _, info = week.step([quantity, stop])
        also_seen, *outcome, also = swaps.step([quantity, *in_vain, stop])
        assert (outcome, {name: also[name] for name in info}) == ([reward, ended, False], info)
        np.testing.assert_array_equal(also_seen["stations"][:, :10], seen["stations"])
    np.testing.assert_array_equal(swaps.view.lost_rentals, week.view.lost_rentals)
