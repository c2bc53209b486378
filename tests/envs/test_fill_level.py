import gymnasium as gym
import numpy as np
import pytest

from bss_gym import InputError
from bss_gym.baselines.fill_level.bound import lower_bound
from bss_gym.envs.fill_level.actions import action_for

from ..cities import city, compare, random_city, replay
from ..simulator.reference import Reference

ENV = "BSS/FillLevel-v0"
NO_RIDERS = [[(-60, -30, 0, 0)]]


def aim(env, bikes):
    return env.step(action_for(bikes, env.scenario.stations.docks))


@pytest.mark.parametrize(
    ("targets", "limit", "expected"),
    [
        ([4, 2, 10, 4], 99, [4, 2, 10, 4]),
        ([0, 0, 10, 10], 10, [6, 4, 5, 5]),
        ([0, 0, 3, 2], 99, [9, 6, 3, 2]),
        ([12, 12, 12, 12], 99, [12, 8, 0, 0]),
        ([0, 0, 10, 10], 0, [12, 8, 0, 0]),
    ],
)
def test_bikes_move_towards_their_targets_in_proportion(targets, limit, expected):
    env = replay(city([12] * 4, NO_RIDERS, opening_fill=[12, 8, 0, 0]), ENV, move_limit=limit)
    _, reward, _, _, info = aim(env, targets)
    assert env.view.bikes.tolist() == expected
    assert info["bikes_handled"] == sum(expected[2:])
    assert reward == -0.25 * info["bikes_handled"]


@pytest.mark.parametrize("seed", range(10))
def test_keeping_the_levels_plays_the_riders_as_the_reference_does(seed):
    scenario = random_city(seed)
    reference = Reference(scenario, scenario.record.day(0), None)
    turns = reference.play()
    truck = next(turns)
    with pytest.raises(StopIteration):  # noqa: PT012
        while True:
            truck = turns.send((0, reference.trucks[truck].station))
    row = compare(
        "nothing", env=ENV, scenario=scenario, split="all", settings={"period_minutes": 7}
    ).episodes.row(0, named=True)
    assert (row["steps"], row["elapsed_seconds"], row["bikes_handled"]) == (9, 3600, 0)
    assert all(row[count] == reference.counts[count] for count in ("trips", "lost_rentals", "lost_returns"))


@pytest.mark.parametrize("action", [[2, 0], [np.nan, 0], [0], "ab", None, [[0, 0]]])
def test_actions_outside_the_space_are_refused(action):
    with pytest.raises(InputError, match=r"outside the action space|must be numbers"):
        replay(city([4, 4], NO_RIDERS), ENV).step(action)


@pytest.mark.parametrize("arguments", [{"period_minutes": 0}, {"move_limit": -1}, {"distance_cost": 1}])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        gym.make(ENV, **arguments)


@pytest.mark.slow
def test_both_baselines_beat_doing_nothing_and_moving_the_most():
    comparison = compare("nothing,random,greedy,lp:horizon_hours=3", env=ENV, split="validation", episodes=2)
    nothing, random, greedy, lp = comparison.summary.to_dicts()
    assert random["bikes_handled"] == 32 * 10
    assert nothing["lower_bound"] < min(greedy["cost"], lp["cost"])
    assert max(greedy["cost"], lp["cost"]) < 0.6 * min(nothing["cost"], random["cost"])
    assert f"lower bound {nothing['lower_bound']:.2f}" in " ".join(str(comparison).split())


@pytest.mark.parametrize("seed", range(15))
def test_no_policy_beats_the_bound_on_any_day(seed):
    settings = {"period_minutes": 5, "handling_cost": seed / 20, "move_limit": seed % 4}
    policies = "nothing,random,greedy:horizon_hours=0.25,lp:horizon_hours=0.5"
    rows = compare(
        policies, env=ENV, scenario=random_city(seed, days=3), split="all", settings=settings
    ).episodes
    assert (rows["lower_bound"] <= -rows["return"] + 1e-6).all()


@pytest.mark.parametrize(("limit", "bound"), [(0, 4), (1, 2.5), (9, 1)])
def test_the_bound_is_exact_where_only_moves_can_help(limit, bound):
    riders = [[(1800 + rider, 90_000, 0, 1) for rider in range(4)]]
    scenario = city([9, 9], riders, opening_fill=[0, 9], end="07:00")
    rows = compare(
        "nothing", env=ENV, scenario=scenario, split="all", settings={"move_limit": limit}
    ).episodes
    assert rows["lower_bound"][0] == pytest.approx(bound)


def test_roaming_has_no_bound():
    assert (
        "lower_bound"
        not in compare("nothing", env=ENV, episodes=1, settings={"roaming": True}).episodes.columns
    )


@pytest.mark.parametrize("seed", range(8))
def test_pooling_the_stations_that_need_no_help_never_raises_the_bound(seed):
    env = gym.make(
        ENV, scenario="synthetic-12", split="validation", demand_scale=1 + seed / 4, move_limit=2 + seed
    )
    env.reset(seed=seed)
    whole, pooled = (lower_bound(env.oracle_view(), most_stations) for most_stations in (12, 0))
    assert 0.7 * whole <= pooled <= whole + 1e-6


@pytest.mark.slow
def test_lp_in_districts_keeps_the_limit_and_matches_greedy():
    settings = {"end": "11:00", "demand_scale": 2, "move_limit": 30}
    results = compare(
        "greedy,lp",
        env=ENV,
        scenario="synthetic-150",
        split="validation",
        episodes=3,
        settings=settings,
        bound=False,
    )
    greedy, lp = results.summary.to_dicts()
    assert (lp["fallbacks"], lp["cost"] < 1.08 * greedy["cost"]) == (0, True)
