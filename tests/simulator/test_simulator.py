from collections import Counter

import numpy as np
import pytest

from bss_gym.scenario.record import TRIP
from bss_gym.simulator.riders import willing_km
from bss_gym.simulator.state import TALLY, copy_state, opening_states, select
from bss_gym.simulator.trucks import play_order

from ..cities import SIX, city, compare, order, random_city, replay, wait_out
from .reference import Reference, TrailerReference

UNUSED = (-60, -30, 0, 0)  # a trip before the window, for cities that need no riders


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("roaming", [False, True])
@pytest.mark.parametrize("trailers", [False, True])
def test_compiled_simulator_matches_the_reference(trailers, roaming, seed):
    scenario = random_city(seed).with_settings(roaming=roaming)
    day = scenario, scenario.record.day(0), lambda trip: willing_km(0.3, np.array([trip], TRIP)[0])
    if trailers:
        env = replay(scenario, "BSS/MobileDocks-v0", hitch_seconds=seed % 3 * 15)
        reference, no_bikes = TrailerReference(*day, seed % 3 * 15), 0
    else:
        env, reference, no_bikes = replay(scenario), Reference(*day), scenario.settings.truck_capacity
    if seed % 2:
        env.record_frames(70)
        env.reset(seed=0)
    env.action_space.seed(seed)
    turns, totals = reference.play(), Counter()
    truck = next(turns)
    while truck is not None:
        assert env.view.truck == truck
        choice, station = env.action_space.sample()
        _, _, ended, _, info = env.step([choice, station])
        totals.update(info)
        try:
            truck = turns.send((choice - no_bikes, station))
        except StopIteration:
            truck = None
        assert ended == (truck is None)
        assert env.view.now == reference.now
        assert env.view.bikes.tolist() == reference.bikes
        assert env.view.riding == len(reference.rides)
        assert env.view.trucks["load"].tolist() == [each.load for each in reference.trucks]
        for measure in set(TALLY.names) - {"elapsed_seconds"}:
            assert totals[measure] == pytest.approx(reference.counts[measure])
        assert_stations_match(env.view, reference)
    assert totals["elapsed_seconds"] == 3600
    if seed % 2:
        assert_frames_matches(env.task.frames(env.episodes), reference, loads=not trailers)


def assert_stations_match(view, reference):
    served, lost = np.zeros((2, 2, len(view.bikes)), int)
    for (station, kind), count in reference.served.items():
        served[kind, station] += count
    for (_, station, kind), count in reference.losses.items():
        lost[kind, station] += count
    np.testing.assert_array_equal([view.rentals, view.returns], served)
    np.testing.assert_array_equal([view.lost_rentals, view.lost_returns], lost)
    assert view.state().stations["docks"].tolist() == reference.docks


def assert_frames_matches(frames, reference, loads):
    assert frames.times.tolist() == [SIX, *range(SIX + 30, SIX + 3600, 70), SIX + 3600]
    # The first frame is taken once the first order has been given.
    for time, stations, trucks in list(zip(frames.times, frames.stations, frames.trucks, strict=True))[1:-1]:
        assert stations["bikes"].tolist() == reference.history[time][0]
        assert not loads or trucks["load"].tolist() == reference.history[time][1]
    expected = np.zeros_like(frames.losses())
    for (time, station, kind), count in reference.losses.items():
        expected[np.searchsorted(frames.times, time, "right") - 1, station, kind] += count
    np.testing.assert_array_equal(frames.losses(), expected)


def test_a_lost_rental_has_no_return():
    env = replay(city([2, 2], [[(10, 20, 0, 1)]], opening_fill=[0, 2]))
    totals = wait_out(env)
    assert (totals["trips"], totals["lost_rentals"], totals["lost_returns"]) == (1, 1, 0)


def test_a_lost_return_docks_at_the_nearest_free_station_with_ties_by_order():
    env = replay(city([1] * 5, [[(10, 20, 4, 2)]], places_km=[0, 4, 5, 6, 9], opening_fill=[0, 0, 1, 0, 1]))
    assert wait_out(env)["lost_returns"] == 1
    assert env.view.bikes.tolist() == [0, 1, 1, 0, 0]


def test_within_a_second_returns_come_before_trucks_and_trucks_before_rentals():
    env = replay(city([2, 2], [[(0, 60, 1, 0), (10, 999, 0, 1), (60, 999, 0, 1)]], opening_fill=[1, 1]))
    info = order(env, 1, 0)[-1]
    assert (info["bikes_handled"], info["lost_rentals"]) == (1, 1)


def test_the_window_holds_its_start_but_not_its_end():
    trips = [(-1, 5, 0, 1), (0, 3600, 0, 1), (3600, 3700, 0, 1)]
    env = replay(city([2, 2], [trips], opening_fill=[1, 2], end="07:00"))
    totals = wait_out(env)
    assert (totals["trips"], totals["lost_rentals"], totals["lost_returns"], env.view.riding) == (1, 0, 0, 1)


def test_a_truck_leaves_when_a_bike_cannot_move():
    env = replay(city([4, 4], [[(70, 9000, 0, 1), (70, 9000, 0, 1)]], opening_fill=[3, 0]))
    info = order(env, 20, 1)[-1]
    assert info["bikes_handled"] == 1
    assert info["elapsed_seconds"] == 2 * 60 + 120 + 312  # 1.3 km at 15 km/h take 312 s
    assert info["distance_km"] == pytest.approx(1.3)


@pytest.mark.parametrize(("quantity", "seconds"), [(0, 300), (4, 300), (5, 600)])
def test_a_truck_that_stays_waits_for_the_next_five_minute_mark(quantity, seconds):
    env = replay(city([20, 20], [[UNUSED]]))
    order(env, quantity, 0)
    assert env.view.now == SIX + seconds


def test_a_copied_state_plays_on_like_its_source_and_leaves_it_alone():
    env = replay(random_city(3))
    trips, states = env.days.trip_buffers(1)[0], opening_states(env.scenario, 2)
    trips[:] = env.episodes.trips[0]
    source, target = select.py_func(states, 0), select.py_func(states, 1)
    tallies = np.zeros(3, TALLY)
    for _ in range(3):
        play_order(env.task.city, trips, source, 1, 1, tallies[2])
    assert source.clock["riding"] > 0
    copy_state(source, target)
    for state, tally in zip((target, source), tallies, strict=False):
        for _ in range(4):
            play_order(env.task.city, trips, state, -1, 0, tally)
    assert tallies[0] == tallies[1]
    assert tallies[0]["trips"] > 0
    assert source.bikes.tolist() == target.bikes.tolist()


@pytest.mark.parametrize("distance_km", [0.1, 0.3, 0.9])
def test_the_chance_of_a_walk_falls_with_distance(distance_km):
    days = [[(second, 90_000 + day, 0, 0) for second in range(1000)] for day in range(9)]
    scenario = city([1, 1000], days, places_km=[0, distance_km], opening_fill=[0, 1000], roaming=True)
    summary = compare("nothing", scenario=scenario, split="all").summary
    assert summary["walks"][0] + summary["lost"][0] == pytest.approx(1000)
    assert summary["walks"][0] / 1000 == pytest.approx(np.exp(-distance_km / 0.3), abs=0.015)


def test_a_rider_turned_away_twice_is_one_lost_return():
    trips = [(0, 10, 3, 0), (0, 100, 3, 1)]  # The second takes the dock that the first rides on to.
    env = replay(city([1, 1, 1, 2], [trips], opening_fill=[1, 0, 0, 2], roaming=True))
    totals = wait_out(env)
    assert (totals["lost_returns"], totals["detours"], env.view.bikes.tolist()) == (1, 2, [1, 1, 1, 0])
