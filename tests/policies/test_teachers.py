import gymnasium as gym
import numpy as np
import pytest

from bss_gym import InputError, make_policy, make_teacher
from bss_gym.agents import ShortList, make_vec_env
from bss_gym.envs import env_specs
from bss_gym.envs.variants import task_type_of
from bss_gym.wrappers import DiscreteAction, FlatObservation

from ..cities import ENV, assert_same, brief

IDS = [spec.id for spec in env_specs()]


def moving_baseline(env_id):
    return "expected-value" if "Redeployment" in env_id else task_type_of(env_id).simple_baseline


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        *((env_id, name) for env_id in IDS for name in (moving_baseline(env_id), "ppo")),
        *((ENV, name) for name in ("threshold", "vns", "rollout:samples=8", "random")),
    ],
)
def test_a_policy_acts_on_a_batch_as_on_single_environments(env_id, name, mode):
    arguments = brief(env_id) | {
        "scenario": brief(env_id)["scenario"].without_record(),
        "split": "validation",
    }
    envs = gym.make_vec(env_id, 3, autoreset_mode=mode, **arguments)
    policy, (observations, _) = make_policy(name, envs), envs.reset(seed=5)
    policy.reset(7)
    taken, running = [[], [], []], np.ones(3, bool)
    while running.any():
        actions = policy.act(observations)
        for slot in np.flatnonzero(running):
            taken[slot].append(actions[slot])
        observations, _, ended, _, _ = envs.step(actions)
        running &= ~ended
    env = gym.make(env_id, **arguments)
    single = make_policy(name, env)
    for slot, actions in enumerate(taken):
        observation, _ = env.reset(seed=5 + slot)
        single.reset(7 + slot)
        for action in actions:
            np.testing.assert_array_equal(single.act(observation), action)
            observation, *_ = env.step(action)


@pytest.mark.parametrize("wrapper", [DiscreteAction, ShortList])
@pytest.mark.parametrize("env_id", IDS)
def test_an_exact_answer_does_what_the_policy_wanted(env_id, wrapper):
    """A bare twin takes the policy's own action where the answer is exact, and else what the wrapper made of it."""
    exact = []
    for name in (moving_baseline(env_id), "nothing"):
        env, twin = (
            FlatObservation(wrapper(gym.make(env_id, **brief(env_id)))),
            gym.make(env_id, **brief(env_id)),
        )
        teacher, policy = make_teacher(name, env), make_policy(name, twin)
        for each in (env, twin, teacher, policy):
            each.reset(seed=0)
        ended = False
        while not ended:
            wanted, whole, waits = policy.act(twin.observe()), True, True
            while waits:
                choice = teacher.act()
                assert choice in env.action_space
                whole &= teacher.exact
                ended, waits = env.step(choice)[2], getattr(env.env, "unfinished", False)
            twin.step(wanted if whole else env.unwrapped.last_action)
            assert_same(env.unwrapped.observe(), twin.observe())
            exact.append(whole)
    assert np.mean(exact) > 0.3


@pytest.mark.parametrize("form", [{"features": True}, {"discrete": True}])
def test_a_teacher_plays_a_vec_env_well(form):
    lost = {}
    for name in ("nothing", "greedy"):
        envs = make_vec_env(ENV, 8, **form)
        teacher, lost[name] = make_teacher(name, envs), []
        envs.seed(0)
        envs.reset()
        while len(lost[name]) < 8:
            lost[name] += [-info["episode"]["r"] for info in envs.step(teacher.act())[3] if "episode" in info]
    assert np.mean(lost["greedy"]) < 0.5 * np.mean(lost["nothing"])


def test_oracles_and_unknown_actions_are_refused():
    with pytest.raises(InputError, match="only a single environment"):
        make_policy("rollout-oracle", gym.make_vec(ENV, 2))
    with pytest.raises(InputError, match="a teacher cannot know how"):
        make_teacher("nothing", gym.wrappers.TransformAction(gym.make(ENV), np.flip, None))
