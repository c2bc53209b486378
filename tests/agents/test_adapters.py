import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env as gymnasium_check
from pettingzoo.test import api_test, parallel_api_test, seed_test
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv

from bss_gym import InputError, make_policy
from bss_gym.agents import LossColumns, ShapedReward, ShortList, make_vec_env
from bss_gym.envs import env_specs
from bss_gym.multi_agent import TruckRoutingAEC, TruckRoutingParallel, TruckWeekAEC, TruckWeekParallel
from bss_gym.wrappers import DiscreteAction, FlatObservation

from ..cities import ENV, assert_same, brief, city, compare, replay

IDS = [spec.id for spec in env_specs()]


# It advises against rows of stations, which networks that share weights need.
@pytest.mark.filterwarnings("ignore:Your observation .* unconventional shape")
@pytest.mark.parametrize("env_id", IDS)
def test_the_checker_of_stable_baselines_passes(env_id):
    check_env(gym.make(env_id))


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped version")
@pytest.mark.parametrize("env_id", IDS)
def test_both_checkers_pass_on_the_wrappers(env_id):
    env = FlatObservation(DiscreteAction(gym.make(env_id)))
    check_env(env)
    gymnasium_check(env, skip_render_check=True)
    assert env.action_masks().shape == (env.action_space.n,)
    assert env.action_space.n < 150


@pytest.mark.parametrize(
    ("form", "wrappers"),
    [
        ({}, []),
        ({"flat": True, "discrete": True}, [DiscreteAction, FlatObservation]),
        ({"features": True, "shaped": True}, [ShortList, ShapedReward]),
        (
            {"features": "columns", "discrete": True, "shaped": True},
            [ShapedReward, LossColumns, DiscreteAction],
        ),
    ],
)
@pytest.mark.parametrize("env_id", IDS)
def test_the_vec_env_equals_single_environments(env_id, form, wrappers, monkeypatch):
    slots = iter(range(3))
    monkeypatch.setattr("bss_gym.envs.single.slot_of", lambda env: (next(slots), 3))

    def single():
        env = gym.make(env_id, **brief(env_id))
        for wrapper in wrappers:
            env = wrapper(env)
        return env

    native = make_vec_env(env_id, 3, **form, **brief(env_id))
    singles, returns, lengths = DummyVecEnv([single] * 3), np.zeros(3), np.zeros(3)
    for envs in (native, singles):
        envs.seed(5)
    assert_same(native.reset(), singles.reset())
    native.action_space.seed(0)
    endings = 0
    for _ in range(90):
        actions = np.array([native.action_space.sample() for _ in range(3)])
        (*ours, infos), (*theirs, their_infos) = native.step(actions), singles.step(actions)
        assert_same(tuple(ours), tuple(theirs))
        assert_same(get_action_masks(native), get_action_masks(singles))
        returns += [
            info.get("true_reward", reward) for info, reward in zip(their_infos, theirs[1], strict=True)
        ]
        lengths += 1
        for slot, (info, other) in enumerate(zip(infos, their_infos, strict=True)):
            if theirs[2][slot]:
                endings += 1
                assert info.pop("episode") == pytest.approx(
                    {"r": returns[slot], "l": lengths[slot]}, abs=1e-4
                )
                returns[slot] = lengths[slot] = 0
            assert_same(info, other)
    assert endings >= 3


class Idle:
    def predict(self, observations, **_):
        return np.tile([20, 0], (len(observations["clock"]), 1)), None


@pytest.mark.parametrize(("episodes", "slots"), [(100, 64), (100, 10), (5, 64)])
def test_stable_baselines_evaluates_on_each_day_once_and_every_time(episodes, slots):
    envs = make_vec_env(n_envs=slots, split="test")
    expected = compare("nothing", episodes=episodes).episodes["return"]
    for _ in range(2):
        returns, _ = evaluate_policy(Idle(), envs, episodes, return_episode_rewards=True)
        assert sorted(returns) == sorted(expected)
    assert episodes < 100 or np.mean(returns) == pytest.approx(-214.02)


def test_reset_options_reach_every_episode_or_are_refused():
    envs = make_vec_env(n_envs=2, split="test")
    envs.set_options([{"day": 7}, {"day": 3}])
    envs.reset()
    assert envs.vector_env.episodes.day_keys["index"].tolist() == [7, 3]
    envs.set_options([{}, {"day": 3}])
    with pytest.raises(InputError, match="for every episode"):
        envs.reset()


def test_a_discrete_action_names_a_fill_level_and_a_stop():
    scenario = city([10, 10], [[(5, 9, 0, 1)]], opening_fill=[6, 2], truck_load=10)
    trucks = DiscreteAction(replay(scenario))
    assert [trucks.action(choice).tolist() for choice in (0, 3, 4, 7)] == [[20, 0], [25, 1], [21, 0], [17, 1]]
    levels = DiscreteAction(replay(scenario, "BSS/FillLevel-v0"))
    np.testing.assert_allclose(
        [levels.action(choice) for choice in (0, 3, 5)], [[0.2, -0.6], [0.2, -0.4], [0, 0]], atol=1e-6
    )
    sites = DiscreteAction(gym.make("BSS/Redeployment-v0", movable=2))
    sites.reset()
    placed = sites.unwrapped.view.placed.tolist()
    assert [sites.action(choice).tolist() for choice in (24 + 5, 48)] == [[placed[0], 5], placed]
    for bad in (8, -1, 1.5, [1, 2]):
        with pytest.raises(InputError, match="The action must be"):
            trucks.action(bad)


# These are advice on spaces that are not a plain Box, and on a missing picture.
@pytest.mark.filterwarnings(r"ignore:.*(probably should be|not a NumPy array|has not defined a render)")
@pytest.mark.parametrize("trucks", [1, 3])
@pytest.mark.parametrize(("kind", "end"), [(TruckRoutingAEC, "09:00"), (TruckWeekAEC, "06:30")])
def test_pettingzoo_s_own_tests_pass(kind, end, trucks):
    api_test(kind(trucks=trucks, end=end), num_cycles=300)
    seed_test(lambda: kind(trucks=trucks, end=end))


def test_turns_play_the_same_day_as_the_single_environment():
    turns, single = TruckRoutingAEC(trucks=3), gym.make(ENV, trucks=3)
    policy, (expected, _), total, returns = (
        make_policy("random", single),
        single.reset(seed=2),
        0,
        dict.fromkeys(turns.possible_agents, 0),
    )
    turns.reset(seed=2)
    for agent in turns.agent_iter():
        observation, reward, ended, _, _ = turns.last()
        returns[agent] += reward
        action = None if ended else policy.act(expected)
        if not ended:
            assert agent == f"truck_{single.view.truck}"
            assert_same(observation, expected)
            assert turns.observe("truck_1")["trucks"][0, 0] == pytest.approx(
                single.view.trucks["load"][1] / 20
            )
            expected, reward, *_ = single.step(action)
            total += reward
        turns.step(action)
    assert list(returns.values()) == [total] * 3


def test_each_slot_of_the_vec_env_has_its_own_view():
    native = make_vec_env(n_envs=3, split="validation")
    singles = DummyVecEnv([lambda: gym.make(ENV, split="validation")] * 3)
    for envs in (native, singles):
        envs.seed(0)
        envs.reset()
        for _ in range(40):
            envs.step(np.array([[20, 0]] * 3))
    ours, theirs = ([view.bikes.tolist() for view in envs.get_attr("view")] for envs in (native, singles))
    assert ours == theirs[::-1]
    assert ours[0] != ours[1]


def test_a_truck_learns_the_time_since_its_own_turn():
    turns = TruckRoutingAEC(trucks=3, end="09:00")
    turns.reset(seed=0)
    last, waits = dict.fromkeys(turns.agents, turns.env.view.now), []
    for agent in turns.agent_iter():
        _, _, ended, _, info = turns.last()
        assert info["seconds_since_turn"] == turns.env.view.now - last[agent]
        waits.append(info["seconds_since_turn"] - info["elapsed_seconds"])
        last[agent] = turns.env.view.now
        turns.step(None if ended else [22, len(waits) * 11 % 35])
    assert set(waits) == {0}


@pytest.mark.parametrize(
    ("kind", "end", "seconds"),
    [
        (TruckRoutingAEC, "22:00", 57_600),
        (TruckWeekAEC, "07:00", 604_800),
        (TruckRoutingParallel, "22:00", 57_600),
        (TruckWeekParallel, "07:00", 604_800),
    ],
)
def test_each_truck_s_infos_add_up_to_the_whole_episode_like_its_rewards(kind, end, seconds):
    team, told = kind(trucks=3, end=end, distance_cost=0), []
    team.reset(seed=0)
    while team.agents:
        action = [22, len(told) * 11 % 35]
        if hasattr(team, "last"):
            _, reward, ended, _, info = team.last()
            told.append((team.agent_selection, reward, info))
            team.step(None if ended else action)
        else:
            _, rewards, _, _, infos = team.step(dict.fromkeys(team.agents, action))
            told += [(agent, rewards[agent], info) for agent, info in infos.items()]
    assert all(reward == -info["lost_rentals"] - info["lost_returns"] for _, reward, info in told)
    for truck in team.possible_agents:
        infos = [info for agent, _, info in told if agent == truck]
        assert sum(info["elapsed_seconds"] for info in infos) == seconds
        assert sum(info["lost_rentals"] for info in infos) == team.env.view.lost_rentals.sum() > 0


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize(("kind", "end"), [(TruckRoutingParallel, "09:00"), (TruckWeekParallel, "06:30")])
def test_pettingzoo_s_parallel_test_passes(kind, end, discrete):
    parallel_api_test(kind(trucks=3, end=end, discrete=discrete), num_cycles=300)


def test_in_parallel_only_the_waiting_truck_s_action_counts():
    team = TruckRoutingParallel(trucks=3, end="10:00", discrete=True)
    single = DiscreteAction(gym.make(ENV, trucks=3, end="10:00"))
    (observations, infos), (expected, _) = team.reset(seed=2), single.reset(seed=2)
    while team.agents:
        (waiting,) = (agent for agent, info in infos.items() if info["waits"])
        assert_same(observations[waiting], expected)
        assert_same(infos[waiting]["action_mask"] > 0, single.action_masks())
        assert team.state() in team.state_space
        assert team.state()[-3:].argmax() == single.unwrapped.view.truck
        actions = {agent: team.action_space(agent).sample() for agent in team.agents}
        observations, rewards, ended, _, infos = team.step(actions)
        expected, reward, over, _, _ = single.step(actions[waiting])
        assert (set(rewards.values()), set(ended.values())) == ({reward}, {over})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL is tested using", "ignore::DeprecationWarning")
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("kind", [TruckRoutingAEC, TruckRoutingParallel])
def test_torchrl_plays_a_day_with_masks(kind, discrete):
    from torchrl.envs import PettingZooWrapper

    team = kind(trucks=2, end="08:00", discrete=discrete)
    allowed, step = [], team.env.step

    def watched(action):
        quantities, stations = np.split(team.env.action_masks(), [41])
        allowed.append(stations[action[1]] and (discrete or quantities[action[0]]))
        return step(action)

    team.env.step = watched
    rollout = PettingZooWrapper(team, use_mask=True, return_state=True, seed=0).rollout(500)
    assert rollout["next", "done"][-1].all()
    assert rollout["state"].shape[1:] == team.state_space.shape
    assert len(allowed) > 5
    assert all(allowed)
