"""The policy `two-stop`, and the station values that planners take from outside."""

import gymnasium as gym
import numpy as np
import pytest

from bss_gym import InputError, make_policy
from bss_gym.baselines.two_stop import TwoStop
from bss_gym.value.situation import Parameters

from ..cities import ENV, WEEK, compare
from ..suburbs import town_and_suburb

SHIFTS = 3 * [["06:00", "06:40"]] + 3 * [["06:30", "07:00"]]
PLANNERS = ["two-stop", "vns", "rollout:samples=4", "milp-rolling"]


@pytest.mark.parametrize(("env", "episodes", "settings"), [(WEEK, 2, {}), (ENV, 20, {"trucks": 1})])
def test_it_beats_greedy(env, episodes, settings):
    played = compare("greedy,two-stop", env=env, split="validation", episodes=episodes, settings=settings)
    greedy, two_stop = played.summary["cost"]
    assert two_stop < greedy


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        (ENV, {"end": "09:00"}),
        (ENV, {"scenario": town_and_suburb(), "truck_stations": [50], "end": "11:00"}),
        (WEEK, {"scenario": "synthetic-8", "end": "07:00", "closures": [([1, 2], "Mon 06:20", "Wed 06:30")]}),
        (WEEK, {"scenario": "synthetic-8", "demand_scale": 3, "shifts": SHIFTS}),  # Two trucks are spare.
    ],
)
def test_a_batch_gets_the_orders_that_single_episodes_do(name, settings):
    envs, singles = (gym.make_vec(name, 3, mode, **settings) for mode in (None, "sync"))
    policy, own = make_policy("two-stop", envs), [make_policy("two-stop", env) for env in singles.envs]
    assert isinstance(policy, TwoStop)
    observations, over, stops, endings = envs.reset(seed=0)[0], np.zeros(3, bool), set(), 0
    singles.reset(seed=0)
    while endings < 6:
        actions = policy.act(observations)
        assert actions in envs.action_space
        for slot in np.flatnonzero(~over):
            assert own[slot].act(None).tolist() == actions[slot].tolist()
        observations, _, over, _, _ = envs.step(actions)
        singles.step(actions)
        for slot in np.flatnonzero(over):
            own[slot].reset()  # The batch must notice the next episode by itself.
        endings += over.sum()
        stops.update(actions[:, 1].tolist())
    assert len(stops) > 3


@pytest.mark.parametrize("name", Parameters._fields)
def test_each_setting_changes_its_orders(name):
    def orders(**settings):
        policy, observation = make_policy("two-stop", env, **settings), env.reset(seed=0)[0]
        for _ in range(150):
            observation = env.step(action := policy.act(observation))[0]
            yield action.tolist()

    env = gym.make(WEEK, surges=[(range(35), "Mon 06:00", "Mon 12:00", 900)])
    assert list(orders()) != list(orders(**{name: Parameters._field_defaults[name] / 10}))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"patience": 20}, "Unknown setting of two-stop 'patience'"),
        ({"patience_minutes": 0}, "patience_minutes must be a number from 1"),
        ({"shift_trust": 2}, "shift_trust must be a number from 0 to 1"),
        ({"lure": float("nan")}, "lure must be"),
        ({"values": "mine"}, "values must be a function"),
    ],
)
def test_a_bad_setting_names_its_cause(settings, cause):
    with pytest.raises(InputError, match=cause):
        make_policy("two-stop", gym.make(WEEK), **settings)


def values_of(view, station):
    """Only this station matters, and it should be empty."""
    table = view.forecast.expected_loss(1)
    losses, (first, stop) = np.zeros(table.values.shape), table.offsets[station : station + 2]
    losses[:, first:stop] = 5 * np.arange(stop - first)
    return losses


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_planner_follows_the_values_that_it_is_given_at_each_decision(planner):
    env = gym.make(WEEK, scenario="synthetic-8", truck_stations=[0], opening_fill=8 * [5])
    observation, wanted = env.reset(seed=0)[0], 1
    policy = make_policy(planner, env, values=lambda view: values_of(view, wanted))
    for wanted in range(1, 8):
        assert policy.act(observation)[1] == wanted


def test_in_a_batch_the_values_are_asked_for_each_slot():
    envs = gym.make_vec(WEEK, 2, scenario="synthetic-8", truck_stations=[0], opening_fill=8 * [5])
    observations, wanted = envs.reset(seed=0)[0], iter([3, 6])
    policy = make_policy("two-stop", envs, values=lambda view: values_of(view, next(wanted)))
    assert policy.act(observations)[:, 1].tolist() == [3, 6]


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda losses: losses[1:], r"shape \(673, .* not float64 of shape \(672, "),
        (lambda losses: losses * np.nan, "NaN"),
        (lambda losses: None, "not object"),
    ],
)
def test_wrong_values_are_refused(planner, spoil, cause):
    env = gym.make(WEEK, scenario="synthetic-8")
    observation = env.reset(seed=0)[0]
    with pytest.raises(InputError, match=cause):
        make_policy(planner, env, values=lambda view: spoil(values_of(view, 1))).act(observation)


@pytest.mark.parametrize(
    ("name", "planner", "cause"),
    [
        ("BSS/MobileDocks-v0", "rollout", "Only trucks"),
        (WEEK, "milp-rolling:horizon_hours=2", "either horizon_hours or values"),
    ],
)
def test_values_that_would_be_ignored_are_refused(name, planner, cause):
    with pytest.raises(InputError, match=cause):
        make_policy(planner, gym.make(name), values=np.zeros_like)
