import sys

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO, RecurrentPPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.vec_env import VecNormalize

import bss_gym
from bss_gym import InputError, make_policy
from bss_gym.agents import SharedPolicy, make_vec_env, network_policy, sb3_policy

from ..cities import ENV, compare

SMALL = {"scenario": "synthetic-8", "demand_scale": 3}
BRIEF = {"n_steps": 8, "batch_size": 32, "n_epochs": 1, "seed": 0}


def trained(name="TruckRouting", algorithm=MaskablePPO, policy=SharedPolicy, **form):
    settings = {"buffer_size": 64, "learning_starts": 8} if algorithm in (DQN, SAC) else BRIEF
    return algorithm(policy, make_vec_env(name, 4, shaped=True, **form, **SMALL), **settings).learn(32)


def own_return(model, envs):
    """Play the first validation day as Stable-Baselines3 does."""
    envs.seed(0)
    observations, ended, memory = envs.reset(), False, None
    while not ended:
        masks = {"action_masks": envs.action_masks()} if isinstance(model, MaskablePPO) else {}
        actions, memory = model.predict(observations, memory, deterministic=True, **masks)
        observations, _, (ended,), (info,) = envs.step(actions)
    return info["episode"]["r"]


def compared_return(policy, name="TruckRouting", workers=0):
    place = {
        "scenario": "synthetic-8",
        "settings": {"demand_scale": 3},
        "split": "validation",
        "bound": False,
    }
    return (
        bss_gym.compare({"mine": policy}, env=name, episodes=1, workers=workers, **place)
        .episodes["return"]
        .item()
    )


@pytest.mark.parametrize(
    ("name", "algorithm", "policy", "form"),
    [
        *((name, MaskablePPO, SharedPolicy, {"features": True}) for name in ("TruckRouting", "Redeployment")),
        *((name, MaskablePPO, SharedPolicy, {}) for name in ("MasterTour", "TourPlanning")),
        ("MobileDocks", MaskablePPO, SharedPolicy, {"features": "columns"}),
        ("TruckRouting", PPO, SharedPolicy, {"features": True}),
        ("FillLevel", PPO, SharedPolicy, {"features": True}),
        ("FillLevel", PPO, SharedPolicy, {"features": "columns"}),
        ("TruckRouting", MaskablePPO, "MlpPolicy", {"features": True, "flat": True}),
        ("TruckRouting", DQN, "MlpPolicy", {"features": "columns", "flat": True, "discrete": True}),
        ("TruckRouting", RecurrentPPO, "MultiInputLstmPolicy", {}),
        ("FillLevel", SAC, "MultiInputPolicy", {}),
    ],
)
def test_a_model_and_its_zip_play_in_compare_as_in_stable_baselines(name, algorithm, policy, form, tmp_path):
    model = trained(name, algorithm, policy, **form)
    model.save(tmp_path / "model")
    envs = make_vec_env(name, 1, split="validation", **form, **SMALL)
    expected = own_return(algorithm.load(tmp_path / "model"), envs)
    for given in (model, tmp_path / "model"):
        assert compared_return(sb3_policy(given, **form), name) == pytest.approx(expected)


def test_a_model_plays_in_workers_and_from_the_command_line_only_by_its_loader(cli):
    (model := trained(features=True)).save("model.zip")
    policy = sb3_policy(model, features=True)
    assert compared_return(policy, workers=1) == compared_return(policy)
    assert "holds pickles" in cli("compare", "--policies", "model.zip")[2]
    named = "bss_gym.agents:load_sb3:path=model.zip:features=true"
    assert compared_return(named) == compared_return(policy)


@pytest.mark.parametrize("features", [False, True, "columns"])
@pytest.mark.parametrize(("name", "algorithm"), [("TruckRouting", MaskablePPO), ("FillLevel", PPO)])
def test_the_shared_policy_fits_any_city_and_fleet(name, algorithm, features):
    policy = sb3_policy(trained(name, algorithm, features=features), features=features)
    settings = {"trucks": 3, "truck_capacity": 7}
    results = compare(
        {"mine": policy}, env=name, scenario="synthetic-13", settings=settings, episodes=1, bound=False
    )
    assert (len(results.episodes), results.run["failures"]) == (1, {})


def test_normalized_observations_need_their_statistics(tmp_path):
    envs = VecNormalize(make_vec_env("TruckRouting", 4, **SMALL))
    model = MaskablePPO("MultiInputPolicy", envs, **BRIEF).learn(64)
    model.save(tmp_path / "model")
    envs.save(tmp_path / "statistics")
    frozen = VecNormalize.load(tmp_path / "statistics", make_vec_env(ENV, 1, split="validation", **SMALL))
    frozen.training = False
    for policy in (sb3_policy(model), sb3_policy(tmp_path / "model", normalize=tmp_path / "statistics")):
        assert compared_return(policy) == pytest.approx(own_return(model, frozen))
    with pytest.raises(InputError, match="trained under VecNormalize"):
        sb3_policy(tmp_path / "model")


def test_a_model_that_does_not_fit_is_refused_with_the_difference():
    with pytest.raises(
        InputError, match=r"its observation is .context.*and not .clock.*It fits with features=True"
    ):
        make_policy(sb3_policy(trained(features=True)), gym.make(ENV))
    plain = trained(policy="MultiInputPolicy", discrete=True)
    with pytest.raises(
        InputError, match=r"its action is Discrete\(32\), and not Multi.*fits with discrete=True"
    ):
        make_policy(sb3_policy(plain), gym.make(ENV, **SMALL))
    with pytest.raises(InputError, match=r"stations: \(8, 5\).*stations: \(35, 5\).*another problem, size"):
        make_policy(sb3_policy(plain, discrete=True), gym.make(ENV))


def test_what_is_no_model_is_refused(tmp_path):
    (tmp_path / "notes.zip").write_text("text")
    for given, cause in (
        (3, "needs a model"),
        (tmp_path / "gone", "no such file"),
        (tmp_path / "notes.zip", "no zip"),
    ):
        with pytest.raises(InputError, match=cause):
            sb3_policy(given)
    with pytest.raises(InputError, match="Use features=True"):
        trained("Redeployment")
    with pytest.raises(InputError, match=r"must have shape \(1, 2\)"):
        (env := gym.make(ENV)).step(make_policy(network_policy(lambda *_: [0, 0]), env).act(env.reset()[0]))


@pytest.mark.parametrize("name", ["TruckRouting", "TourPlanning"])
def test_the_quick_evaluation_equals_that_of_sb3_contrib(name):
    model = trained(name, features=True)
    seen, masks = model.policy.obs_to_tensor(model.env.reset())[0], model.env.action_masks()
    actions = model.policy(seen, action_masks=masks)[0]
    theirs = MaskableActorCriticPolicy.evaluate_actions(model.policy, seen, actions, masks)
    torch.testing.assert_close(model.policy.evaluate_actions(seen, actions, masks), theirs)


def test_its_reward_scale_learns_as_scaled_rewards_do():
    def weights(own, outside):
        envs = make_vec_env(ENV, 4, features=True, shaped=True, **SMALL)
        envs._scale = outside
        model = MaskablePPO(SharedPolicy, envs, policy_kwargs={"reward_scale": own}, **BRIEF).learn(64)
        return model.policy.parameters_to_vector()

    np.testing.assert_allclose(weights(1 / 16, 1), weights(1, 1 / 16), atol=1e-5)
    assert not np.allclose(weights(1, 1), weights(1, 1 / 16), atol=1e-5)


def test_without_a_weight_the_hints_are_hidden():
    envs = make_vec_env(ENV, 4, features=True, **SMALL)
    for weight in (0, 0.15):
        policy = (
            MaskablePPO(SharedPolicy, envs, policy_kwargs={"hint_weight": weight}, **BRIEF).learn(64).policy
        )
        seen = policy.obs_to_tensor(envs.reset())[0]
        before = policy.features_extractor(seen)
        seen["stops"][..., 0] = 3
        assert torch.equal(policy.features_extractor(seen), before) == (weight == 0)


@pytest.mark.parametrize("name", ["SharedPolicy", "sb3_policy"])
def test_without_the_extra_the_message_gives_the_install_command(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "sb3_contrib", None)
    with pytest.raises(ImportError, match=r'pip install ".\[agents\]"'):
        getattr(bss_gym.agents, name)
