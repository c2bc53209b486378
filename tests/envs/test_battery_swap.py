from dataclasses import replace
from itertools import product

import gymnasium as gym
import numpy as np
import pytest

from bss_gym import InputError, load_scenario, make_policy
from bss_gym.clock import HOUR
from bss_gym.forecast.expected_loss import expected_loss, loss_matrix
from bss_gym.simulator.swapping import possible_work
from bss_gym.value.batteries import BatteryValues, charge_losses, station_loss
from bss_gym.value.battery_work import work_gain, work_here
from bss_gym.value.costs import Costs

from ..cities import SWAPS, WEEK, compare, random_weeks, replay


def begun(**settings):
    env = gym.make(SWAPS, **settings)
    env.reset(seed=0)
    return env


def with_kinds(scenario, electric_days):
    record = scenario.record
    kinds = np.repeat([day in electric_days for day in range(len(record.days))], np.diff(record.offsets))
    return replace(scenario, record=replace(record, kinds=kinds.astype(int)))


def test_the_fleet_opens_with_the_mix_of_the_trips_and_evenly_spread_charges():
    view = begun(electric_share=0.3, start="00:00").view
    charges = np.sort(view.charges[~np.isnan(view.charges)])
    assert len(charges) == view.ebikes.sum() == pytest.approx(0.3 * view.bikes.sum(), abs=0.51)
    assert abs(view.ebikes - 0.3 * view.bikes).max() < 1
    assert charges == pytest.approx(np.linspace(30, 100, len(charges)), abs=1.5)
    assert begun(electric_share=0.3, fleet_share=1, start="00:00").view.ebikes.tolist() == view.bikes.tolist()


def test_the_share_comes_from_the_training_days_alone():
    scenario = random_weeks(0)
    assert replay(with_kinds(scenario, range(7)), SWAPS).view.rules["electric_share"] == 0.5
    assert replay(with_kinds(scenario, range(14, 21)), SWAPS).view.rules["electric_share"] == 0


def test_a_feed_s_kinds_and_charging_stations_hold_unless_shares_are_given():
    city = load_scenario("synthetic-4")
    city = replace(city, stations=replace(city.stations, ebikes=[0, 1, 999, -1], charging=[0, 1, 0, 0]))
    view = begun(scenario=city, start="00:00").view
    assert view.ebikes[:3].tolist() == [0, 1, view.bikes[2]]
    assert abs(view.ebikes[3] - view.bikes[3] / 2) < 1
    assert view.charging.tolist() == [False, True, False, False]
    view = begun(scenario=city, fleet_share=0, charging_share=0.5).view
    assert view.ebikes.sum() == 0
    assert set(np.flatnonzero(view.charging)) == set(np.argsort(-city.rates.sum(axis=0))[:2])


def test_the_depot_takes_its_time_for_each_empty_battery():
    env = begun(truck_stations=[load_scenario("san-francisco").depot])
    _, _, _, _, info = env.step([20, 20, 2, 35])
    assert env.view.now == 6 * HOUR + 2 * 180 + 900 + 2 * 30
    assert (info["swaps"], info["batteries_restocked"], info["distance_km"]) == (2, 2, 0)


def test_kinds_count_in_the_digest_of_its_results_and_of_no_others():
    plain, mixed = random_weeks(0), with_kinds(random_weeks(0), range(9))
    digests = {
        env: {
            compare("nothing", env=env, scenario=each, split="all").run["scenario_digest"]
            for each in (plain, mixed)
        }
        for env in (WEEK, SWAPS)
    }
    assert (len(digests[WEEK]), len(digests[SWAPS])) == (1, 2)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"electric_share": 1.1}, "electric_share must be a number from 0 to 1"),
        ({"fleet_share": -0.1}, "fleet_share must be"),
        ({"charging_share": 20}, "charging_share must be"),
        ({"other_kind_share": None}, "other_kind_share must be"),
        ({"drain": -0.3}, "drain must be a number from 0"),
        ({"drain": float("nan")}, "drain must be"),
        ({"truck_batteries": 0}, "truck_batteries must be"),
        ({"depot_seconds": 0}, "depot_seconds must be"),
        ({"opening_charge": 50}, "opening_charge must have shape"),
        ({"opening_charge": [80, 20]}, "lowest charge first"),
        ({"electric_shar": 0.5}, "Did you mean 'electric_share'"),
    ],
)
def test_bad_settings_name_their_cause(settings, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(SWAPS, **settings)


@pytest.mark.parametrize(
    "action", [[20, 0], [20, 20, 51, 0], [20, 20, 0, 36], [-1, 20, 0, 0], [20.0, 20, 0, 0], None]
)
def test_a_bad_action_is_told_its_four_parts(action):
    with pytest.raises(InputError, match="the swaps from 0 to 50, and a station or the depot from 0 to 35"):
        begun().step(action)


def values_for(view, worth=0.2):
    forecast, city = view.forecast, view.city()
    tables = charge_losses(city, forecast.flows, lambda flows: expected_loss(flows, city.docks, 3))
    return BatteryValues(*tables, Costs(np.zeros(city.truck_capacity + 1), 0.02, 0.05), 0.0, worth)


def test_without_e_bikes_the_loss_is_the_usual_one_and_flat_bikes_only_hold_docks():
    view = begun(electric_share=0).view
    values, station = values_for(view), view.scenario.rates.sum(axis=0).argmax()
    usual = loss_matrix(expected_loss(view.forecast.flows, view.city().docks, 3), 8 * HOUR)[station]
    found = [station_loss(values, 8 * HOUR, station, bikes, 0, 0) for bikes in range(12)]
    assert found == pytest.approx(usual[:12], abs=1e-4)
    values = values_for(begun().view)
    mixed, alike, flat = (
        station_loss(values, 8 * HOUR, station, *each) for each in ((4, 4, 0), (8, 0, 0), (4, 0, 4))
    )
    assert mixed < alike < flat


def test_the_best_work_is_possible_and_gains_nearly_as_much_as_any():
    env = begun(truck_capacity=5, opening_charge=[0, 60], truck_batteries=4)
    view, policy, found, best = env.view, make_policy("greedy", env), 0, 0
    city, values = view.city(), values_for(view)
    for _ in range(40):
        state = view.state()
        chosen, here = work_here(city, values, state), view.trucks["station"][0]
        assert possible_work(city, state, chosen) == chosen
        works = {possible_work(city, state, each) for each in product(range(-5, 6), range(-5, 6), range(5))}
        gains = {each: work_gain(city, values, state, here, view.now, each) for each in works}
        found, best = found + gains[chosen], best + max(gains.values())
        env.step(policy.act(None))
    assert 0.9 * best < found <= best


def test_each_baseline_beats_the_simpler_ones_and_swapping_pays():
    policies = "nothing,greedy:swaps=false,threshold:margin=0.15:aim=0.3,greedy,rollout:samples=4"
    summary = compare(policies, env=SWAPS, split="validation", episodes=2, settings={"drain": 0.6}).summary
    assert summary["cost"].to_list() == sorted(summary["cost"], reverse=True)
    assert [swaps > 0 for swaps in summary["swaps"]] == [False, False, True, True, True]


def test_charging_docks_save_swaps():
    without, with_docks = (
        compare("greedy", env=SWAPS, split="validation", episodes=1, settings={"charging_share": share})
        .summary["swaps"]
        .item()
        for share in (0, 0.5)
    )
    assert with_docks < without / 2


def test_pictures_show_flat_bikes_and_charging_docks_as_the_view_has_them():
    env = begun(opening_charge=[0, 40], charging_share=0.2)
    scene = env.task.scene(env.episodes)
    assert scene.cores.tolist() == env.view.flat_bikes.tolist()
    assert (len(scene.map.ringed), scene.cores.sum() > 20) == (7, True)
    with_frames = env.task.with_frames(env.episodes, 900)
    env.task.reset(with_frames, 0, env.days.day_key(0))
    assert env.task.frame_scenes(with_frames)[-1].cores.tolist() == scene.cores.tolist()
