import dataclasses

import numpy as np
import pytest

from bss_gym import InputError, load_scenario, scenario_from_arrays
from bss_gym.days.draws import alias_table, draw
from bss_gym.days.splits import Days
from bss_gym.forecast.flows import expected_flows
from bss_gym.scenario.fitting import MAX_ROUTES_A_ROW, fit_demand
from bss_gym.scenario.record import TRIP, Record

from ..cities import city, random_city


def counts(trips, time, station, stations):
    return np.histogram2d(trips[time], trips[station], [np.arange(97) * 900, np.arange(stations + 1)])[0]


def sample(scenario, count):
    days = Days(scenario)
    return [days.trips(seed) for seed in range(count)]


def test_draws_are_splitmix64():
    assert [draw(1234567, index) for index in range(2)] == [6457827717110365317, 3203168211198807973]


@pytest.mark.parametrize("seed", range(10))
def test_alias_tables_keep_every_weight(seed):
    random = np.random.default_rng(seed)
    weights = random.integers(0, 4, 60) ** 3 * (np.arange(60) != 5) + (np.arange(60) % 20 == 0)
    offsets = np.array([0, 20, 20, 21, 40, 60])
    weights[21] += 1
    slots = alias_table(weights, offsets)
    keep = slots["keep"] / 2**32
    chances = keep + np.bincount(slots["alias"], 1 - keep, 60)
    for row in map(slice, offsets, offsets[1:]):
        np.testing.assert_allclose(
            chances[row] * weights[row].mean() if chances[row].size else [], weights[row], atol=1e-6
        )


def test_sampled_days_agree_with_the_forecast():
    scenario = load_scenario("synthetic-8").with_settings(start="07:05", end="20:00")
    days = sample(scenario, 3000)
    trips = np.concatenate(days)
    assert all((np.diff(day["depart"]) >= 0).all() for day in days)
    assert trips["depart"].min() >= 7 * 3600 + 300
    assert trips["depart"].max() < 20 * 3600
    flows = expected_flows(scenario)
    rentals = counts(trips, "depart", "origin", 8)
    returns = counts(trips[trips["arrive"] < 20 * 3600], "arrive", "destination", 8)
    assert (abs(rentals - 3000 * flows.rentals) <= 5 * np.sqrt(3000 * flows.rentals) + 1).all()
    # The forecast takes the first quarter, which is partial, as evenly filled.
    assert (abs(returns - 3000 * flows.returns) <= 5 * np.sqrt(3000 * flows.returns) + 5)[30:].all()


def test_fitting_recovers_the_model_that_made_the_days():
    truth = load_scenario("synthetic-12").with_settings(start=0, end=24)
    days = sample(truth, 300)
    record = Record(
        tuple(map(str, range(300))), np.cumsum([0, *map(len, days)]), np.concatenate(days, dtype=TRIP)
    )
    fitted = dataclasses.replace(truth, demand=fit_demand(truth.stations, record))
    assert fitted.demand.volumes.std() == pytest.approx(truth.demand.volumes.std(), rel=0.15)
    for found, wanted in zip(expected_flows(fitted), expected_flows(truth), strict=True):
        assert abs(found - wanted).sum() / wanted.sum() < 0.08
    again = np.concatenate(sample(fitted, 100))
    rides = [
        np.percentile(trips["arrive"] - trips["depart"], [10, 50, 90]) for trips in (again, record.trips)
    ]
    np.testing.assert_allclose(*rides, rtol=0.04)


def test_only_training_days_are_fitted():
    usual, odd = [(0, 60, 0, 1)], [(500, 900, 1, 0)] * 9
    assert city([2, 2], [usual] * 7 + [odd] * 3).demand == city([2, 2], [usual] * 10).demand


def test_long_rows_of_routes_are_thinned_without_bias():
    trips = [(0, 60, 0, station) for station in [*range(400), *[7] * 400]]
    demand = city([2] * 400, [trips]).demand
    assert len(demand.route_weights) <= MAX_ROUTES_A_ROW
    assert demand.route_weights[demand.route_destinations == 7] / demand.route_weights.sum() == pytest.approx(
        0.5, abs=0.01
    )
    assert demand.route_weights[demand.route_destinations >= 200].sum() == pytest.approx(
        MAX_ROUTES_A_ROW / 4, abs=1
    )


def test_a_day_does_not_depend_on_window_or_fleet():
    scenario = load_scenario("synthetic-20")
    whole = Days(scenario).trips(5)
    part = Days(scenario.with_settings(start="08:10", end="11:20", trucks=3)).trips(5)
    assert part.tolist() == whole[(whole["depart"] >= 29_400) & (whole["depart"] < 40_800)].tolist()


def test_sampled_splits_are_frozen_and_apart():
    scenario = load_scenario("synthetic-5")
    splits = {split: Days(scenario, split) for split in ("train", "validation", "test", "all")}
    days = {
        split: [tuple(each.trips(seed).tolist()) for seed in range(130)] for split, each in splits.items()
    }
    assert [len(set(each)) for each in days.values()] == [130, 30, 100, 130]
    assert days["validation"][:30] + days["test"][:100] == days["all"]
    assert not set(days["train"]) & set(days["all"])


@pytest.mark.parametrize(
    ("length", "split", "recorded", "expected"),
    [
        (20, "train", False, (False, 0)),
        (20, "train", True, (True, 14)),
        (20, "test", False, (True, 4)),
        (9, "train", True, (True, 9)),
        (9, "validation", False, (False, 30)),
        (9, "all", False, (True, 9)),
    ],
)
def test_which_splits_replay_the_record(length, split, recorded, expected):
    days = Days(random_city(0, days=length), split, recorded)
    assert (days.recorded, len(days.names)) == expected


def test_demand_scale_scales_sampled_days_and_forecasts():
    plain = load_scenario("synthetic-10")
    scaled = plain.with_settings(demand_scale=1.5)
    assert sum(map(len, sample(scaled, 100))) / sum(map(len, sample(plain, 100))) == pytest.approx(
        1.5, abs=0.02
    )
    np.testing.assert_allclose(expected_flows(scaled), 1.5 * np.array(expected_flows(plain)))


def test_a_scenario_from_arrays_samples_its_expected_trips():
    expected = np.zeros((24, 3, 3))
    expected[8, 0, 1], expected[8, 0, 2], expected[17, 2, 0] = 6, 2, 5
    scenario = scenario_from_arrays([9, 9, 9], expected, distance_km=1 - np.eye(3), settings={"trucks": 2})
    trips, found = np.concatenate(sample(scenario, 1000)), np.zeros_like(expected)
    np.add.at(found, (trips["depart"] // 3600, trips["origin"], trips["destination"]), 1 / 1000)
    np.testing.assert_allclose(found, expected, rtol=0.08)
    assert scenario.trucks == 2
    with pytest.raises(InputError, match="5 periods"):
        scenario_from_arrays([9, 9, 9], expected[:5], distance_km=1 - np.eye(3))
