from dataclasses import replace
from datetime import timedelta

import gymnasium as gym
import numpy as np
import pytest

from bss_gym import InputError
from bss_gym.clock import DAY, HOUR, QUARTERS, format_time
from bss_gym.days import surges
from bss_gym.envs.truck_week.shifts import working_quarters
from bss_gym.forecast.workload import seconds_at_work
from bss_gym.scenario.demand import with_all_routes

from ..cities import (
    FIRST_MONDAY,
    SIX,
    WEEK,
    assert_same,
    city,
    compare,
    dated,
    order,
    random_weeks,
    replay,
    wait_out,
)

RIDE = (0, 600, 0, 1)


def town(counts, days=None, **settings):
    """Two stations, and so many rides from the first at 06:00 on each day."""
    return dated(city([50, 50], [[RIDE] * count for count in counts], **settings), days)


def daily_trips(env):
    return env.view.forecast.rates.sum(axis=(1, 2))


def test_a_week_carries_its_bikes_over():
    env = replay(town([10] * 21), WEEK)
    totals = wait_out(env)
    assert (totals["trips"], totals["lost_rentals"]) == (70, 45)
    assert env.view.bikes.tolist() == [0, 50]


def test_a_ride_can_last_most_of_the_week():
    env = replay(
        dated(city([4, 4], [[RIDE]] * 14 + [[(0, 6 * DAY + HOUR, 0, 1)]] + [[(0, 9, 1, 1)]] * 6)), WEEK
    )
    while env.view.now < 6 * DAY + SIX + HOUR:
        assert env.view.bikes[1] <= 2
        order(env, 0, 0)
    assert env.view.bikes.tolist() == [1, 3]


def test_the_forecast_keeps_weekends_apart_and_follows_the_last_four_weeks():
    counts = [count for weekday in (40, 10, 10, 10, 10, 99) for count in [weekday] * 5 + [2] * 2]
    env = replay(town(counts), WEEK)
    assert env.days.names == tuple(str(FIRST_MONDAY + timedelta(weeks=week)) for week in range(2, 6))
    for week, weekday in enumerate([25, 20, 17.5, 10]):
        env.reset(seed=week)
        np.testing.assert_allclose(daily_trips(env), [weekday] * 5 + [2] * 2, rtol=1e-5)


def test_a_day_that_was_cut_short_is_left_out_of_the_fit():
    np.testing.assert_allclose(daily_trips(replay(town([30] * 3 + [2] + [30] * 17), WEEK)), 30, rtol=1e-5)


def test_a_record_of_weekdays_has_weeks_of_five_days():
    env = replay(town([3] * 15, [day for day in range(21) if day % 7 < 5]), WEEK)
    totals = wait_out(env)
    assert (totals["trips"], totals["elapsed_seconds"]) == (15, 5 * DAY)


def test_there_is_a_truck_for_every_2000_trips_unless_a_fleet_is_given():
    assert [gym.make(WEEK, scenario=town([count] * 21)).scenario.trucks for count in (2000, 2001)] == [1, 2]
    assert gym.make(WEEK, scenario=town([2001] * 21, trucks=5)).scenario.trucks == 5


def test_a_truck_takes_orders_in_its_shifts_alone():
    env, times = replay(town([1] * 21), WEEK, shifts=[[["08:00", "08:10"], ["23:55", "00:05"]]]), []
    while env.view.now < DAY + HOUR:
        times.append((env.view.weekday, env.view.now % DAY // 60, env.view.shift_left // 60))
        order(env, 0, 0)
    assert times == [(0, 0, 5), (0, 480, 10), (0, 485, 5), (0, 1435, 10), (1, 0, 5)]


def test_the_recent_past_is_the_last_hour():
    env = replay(town([30] * 21), WEEK)
    seen = {}
    while env.view.now < SIX + 2 * HOUR:
        recent = env.view.recent
        seen[env.view.now - SIX] = recent["rentals"][0], recent["lost_rentals"][0], recent["returns"][1]
        order(env, 0, 0)
    assert [seen[minutes * 60] for minutes in (0, 5, 70, 75)] == [
        (0, 0, 0),
        (25, 5, 0),
        (25, 5, 25),
        (0, 0, 0),
    ]


def test_events_are_unannounced():
    events = {"closures": [([0], "Tue 06:00", "Tue 07:00")], "surges": [([0], "Wed 08:00", "Wed 09:00", 300)]}
    plain, disrupted = (replay(town([1] * 21), WEEK, **each) for each in ({}, events))
    assert_same(plain.view.forecast.rates, disrupted.view.forecast.rates)
    assert_same(tuple(plain.view.city().timetable), tuple(disrupted.view.city().timetable))
    while plain.view.now < DAY + SIX:
        assert_same(plain.observe(), disrupted.observe())
        order(plain, 0, 0), order(disrupted, 0, 0)
    assert disrupted.view.closed.tolist() == [True, False]
    extra = disrupted.days.trips(0)
    extra = extra[extra["depart"] % DAY != SIX]
    assert 240 < len(extra) < 360
    assert set(extra["origin"]) == {0}
    assert set(extra["depart"] // HOUR) == {48 + 8}


def test_the_most_events_take_one_pass_over_the_routes(monkeypatch):
    passes = []
    monkeypatch.setattr(surges, "with_all_routes", lambda demand: passes.append(1) or with_all_routes(demand))
    events = {"closures": [([1], 1, 2)] * 10_000, "surges": [([0], 3, 4, 1)] * 10_000}
    trips = replay(town([1] * 21), WEEK, **events).days.trips(0)
    assert 9_600 < np.count_nonzero(trips["depart"] // HOUR == 3) < 10_400
    assert len(passes) == 1


@pytest.mark.parametrize("seed", range(3))
def test_the_fleet_s_work_matches_a_count_of_its_minutes(seed):
    random = np.random.default_rng(seed)
    minutes = [np.sort(random.choice(24 * 60, 2 * count, replace=False)) for count in (1, 3)]
    shifts = [
        [[format_time(60 * int(time)) for time in pair] for pair in own.reshape(-1, 2)] for own in minutes
    ]
    city = replay(town([1] * 21), WEEK, shifts=shifts).view.city()
    at_work = np.array(
        [np.searchsorted(own, np.arange(7 * 24 * 60) % (24 * 60), "right") % 2 for own in minutes]
    )
    expected = 60 * at_work.reshape(2, -1, 15).sum(axis=2).T
    np.testing.assert_array_equal(seconds_at_work(city, 2, np.arange(7 * QUARTERS + 1) * 900), expected)
    np.testing.assert_array_equal(working_quarters(city.timetable.shifts, 7), expected.any(axis=1))


def test_a_forecaster_sees_only_earlier_days_and_sets_the_rates():
    asked = []

    def forecaster(days, monday):
        asked.append((max(days), monday))
        return np.full((7, QUARTERS, 2), len(days) / QUARTERS / 2)

    env = replay(town([1] * 28), WEEK, forecaster=forecaster)
    assert [(monday - last).days for last, monday in asked] == [1, 1]
    np.testing.assert_allclose(daily_trips(env), 14, rtol=1e-5)
    env.reset(seed=1)
    np.testing.assert_allclose(env.view.forecast.flows.rentals.sum(), 7 * 21, rtol=1e-5)


def test_a_week_s_own_trips_and_later_ones_change_no_forecast():
    first, second = (replay(town([5] * 14 + [count] * 14), WEEK) for count in (5, 50))
    assert_same(first.observe(), second.observe())
    assert first.view.scenario.digest() == second.view.scenario.digest()


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_deals_each_week_once_with_its_own_forecast(mode):
    scenario = random_weeks(1, weeks=4)
    envs = gym.make_vec(WEEK, 2, scenario=scenario, split="all", autoreset_mode=mode)
    singles = [gym.make(WEEK, scenario=scenario, split="all") for _ in range(2)]
    observations = envs.reset(seed=0)[0]
    envs.action_space.seed(0)
    for week in (0, 2):
        seen = singles[0].reset(seed=week)[0]
        assert_same(envs.view[0].forecast.rates, singles[0].view.forecast.rates)
        ended = False
        while not ended:
            assert_same({key: values[0] for key, values in observations.items()}, seen)
            actions = envs.action_space.sample()
            observations, rewards, *_ = envs.step(actions)
            seen, reward, ended, _, _ = singles[0].step(actions[0])
            assert rewards[0] == pytest.approx(reward)
        if mode == "NextStep":
            observations = envs.step(actions)[0]


def test_sampled_weeks_are_frozen_for_tests_and_fresh_for_training():
    test, again, train = (gym.make(WEEK, split=split).days for split in ("test", "test", "train"))
    assert_same(test.trips(3), again.trips(3))
    assert len(train.trips(3)) != len(test.trips(3))
    counts = np.bincount(test.trips(3)["depart"] // DAY)
    assert len(set(counts)) == 7
    assert counts.mean() == pytest.approx(gym.make(WEEK).scenario.demand.trips_per_day, rel=0.2)


def test_better_policies_cost_less():
    comparison = compare("nothing,threshold,greedy", env=WEEK, split="validation", episodes=2)
    nothing, threshold, greedy = comparison.summary["cost"]
    assert nothing > threshold > greedy
    assert "week" in str(comparison)


def rates_of(value, shape=(7, QUARTERS, 2)):
    return {"forecaster": lambda days, monday: np.full(shape, value)}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"scenario": town([1] * 20)}, "2024-01-08 needs 14 recorded days .* and has 7"),
        ({"scenario": town([1] * 6)}, "lacks 2024-01-07"),
        ({"scenario": replace(town([1]), record=city([2, 2], [[RIDE]]).record)}, "no dates"),
        ({"shifts": [[["06:00", "12:00"], ["11:00", "13:00"]]]}, "truck 0 overlap"),
        ({"shifts": [[["22:00", "07:00"], ["06:00", "13:00"]]]}, "truck 0 overlap"),
        ({"shifts": [["06:00", "12:00"]], "trucks": 2}, "lists 1 trucks, but there are 2"),
        ({"shifts": [["06:00", "12:00"]], "start": "07:00"}, "take the place of start"),
        ({"shifts": "mornings"}, "shifts must list"),
        ({"traffic": [1, 2]}, "24 or 168"),
        ({"traffic": [0] * 24}, "traffic"),
        ({"closures": [(["Harbour"], 0, 1)]}, "unknown station 'Harbour'"),
        ({"closures": [([2], 0, 1)]}, "index"),
        ({"closures": [([0], "Sun 10:00", 169)]}, "must lie in the week"),
        ({"closures": [([0], "Tue 10:00", "Mon 10:00")]}, "must come after its start"),
        ({"surges": [{"stations": [0], "start": 1, "end": 2}]}, "must have stations, start, end, trips"),
        ({"surges": [([0], 1, 2, 100_000)] * 10_000}, "at most 500,000 trips in all, not 1,000,000,000"),
        ({"surges": [([0], 1, 2, 0)] * 10_001}, "at most 10,000 events"),
        ({"closures": [([0], 1, 2)] * 10_001}, "at most 10,000 events"),
        ({"closures": [([0, 1] * 10, 1, 2)] * 5_001}, "at most 100,000 stations in all"),
        ({"closures": [(range(10**12), 1, 2)]}, "at most 100,000 stations in all"),
        ({"shifts": [["06:00", "12:00"]] * 1_001}, "number of trucks in shifts"),
        ({"shifts": [[["06:00", "12:00"]] * 49]}, "number of daily shifts of truck 0"),
        (rates_of(1, (QUARTERS, 2)), "rates for the week of 2024-01-15.*shape"),
        (rates_of(-1), "rates for the week of 2024-01-15"),
        (rates_of(np.nan), "rates for the week of 2024-01-15"),
        ({"forecaster": 3}, "must be a function"),
    ],
)
def test_bad_settings_name_their_cause(settings, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(WEEK, **{"scenario": town([1] * 21), "split": "all"} | settings)
