"""Our arithmetic against that of sb3-contrib and of torch."""

from copy import deepcopy
from functools import partial

import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger

from bss_gym.agents import SharedPolicy, make_vec_env
from bss_gym.agents.training.ppo_kernels import draw_choices
from bss_gym.agents.training.quick_ppo import QuickPPO

from ..cities import ENV, brief

SETTINGS = {
    "n_steps": 40,
    "batch_size": 320,
    "n_epochs": 4,
    "learning_rate": 2.0,
    "ent_coef": 0.1,
    "gamma": 0.9,
}


@pytest.mark.parametrize("env", [ENV, "BSS/TourPlanning-v0"])
def test_an_update_is_that_of_stock_maskable_ppo(env):
    """Each epoch is one batch, so the order of the samples does not matter. The later ones meet the clipping."""
    policy = {"reward_scale": 1, "width": 8, "optimizer_class": torch.optim.SGD, "optimizer_kwargs": {}}
    envs = make_vec_env(env, 8, features=True, shaped=True, **brief(env))
    ours, theirs = (
        kind(SharedPolicy, envs, policy_kwargs=deepcopy(policy), seed=0, **SETTINGS)
        for kind in (partial(QuickPPO, threads=2), MaskablePPO)
    )
    steps, step = [], envs.step_briefly
    envs.step_briefly = lambda *given: steps.append(step(*given)) or steps[-1]
    ours.learn(320)

    (features, samples), buffer, started = ours.rollout, theirs.rollout_buffer, np.ones(8)
    with torch.no_grad():
        for number, (last, rewards, ended, _) in enumerate(steps):
            own = slice(8 * number, 8 * number + 8)
            seen = {key: rows[own] for key, rows in features.items()}
            choices, masks = samples.choices[own], samples.masks[own]
            values, logs, _ = theirs.policy.evaluate_actions(
                theirs.policy.obs_to_tensor(seen)[0], torch.tensor(choices), masks
            )
            np.testing.assert_allclose(samples.log_probabilities[own], logs, atol=1e-5)
            buffer.add(seen, choices, rewards, started, values, logs, action_masks=masks)
            started, following = ended, theirs.policy.obs_to_tensor(last)[0]
        buffer.compute_returns_and_advantage(theirs.policy.predict_values(following), ended)
    assert any(ended.any() for _, _, ended, _ in steps)
    np.testing.assert_allclose(samples.returns, buffer.returns.ravel(), rtol=1e-4, atol=1e-4)

    theirs.set_logger(Logger(None, []))
    theirs.train()
    for name, weights in theirs.policy.state_dict().items():
        torch.testing.assert_close(ours.policy.state_dict()[name], weights, atol=1e-4, rtol=1e-3)
    assert theirs.logger.name_to_value["train/clip_fraction"] > 0
    for figure in ("clip_fraction", "value_loss", "entropy_loss", "policy_gradient_loss"):
        logged = [model.logger.name_to_value[f"train/{figure}"] for model in (ours, theirs)]
        assert logged[0] == pytest.approx(logged[1], rel=1e-3, abs=1e-5)


def test_choices_are_drawn_by_their_probabilities_and_never_against_a_mask():
    count, probabilities = 1_000, np.array([0.1, 0, 0.9, 0.25, 0.75, 0])
    outputs = np.tile(np.float32([*np.log(np.where(probabilities, probabilities, 50)), 0]), (count, 1))
    uniforms = np.tile(np.linspace(0, 1, count)[:, None], 2)
    choices, logs = np.empty((count, 2), np.int64), np.empty(count, np.float32)
    draw_choices(
        outputs,
        np.tile(probabilities > 0, (count, 1)),
        np.array([0, 3, 6]),
        uniforms,
        np.empty(6),
        choices,
        logs,
    )
    places = choices + np.array([0, 3])
    np.testing.assert_allclose(np.bincount(places.ravel(), minlength=6) / count, probabilities, rtol=0.01)
    np.testing.assert_allclose(np.exp(logs), probabilities[places].prod(axis=1), rtol=1e-5)
