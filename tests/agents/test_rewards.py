import numpy as np
import pytest

from bss_gym.agents.batch import Batch, make_batch
from bss_gym.agents.lenses import make_lens


def play_hints(env, days=200):
    """Return each day's sum of the true reward, of the shaped one, and of the shaped one without luck."""
    envs = make_batch(env, days, end="11:00")
    batch, sums, running = (
        Batch(envs, make_lens(envs.view, "shared", False)),
        np.zeros((3, days)),
        np.ones(days, bool),
    )
    batch.reset(seed=0)
    while running.any():
        hints = np.hstack([batch.seen.features[kind][..., 0] for kind in ("loads", "stops")])
        loads, stops = np.split(np.where(batch.seen.masks, hints, -np.inf), [21], axis=1)
        step = batch.step(np.column_stack([loads.argmax(axis=1), stops.argmax(axis=1)]))
        sums += running * np.array([step.rewards, batch.lens.shaped(step, 0), batch.lens.shaped(step, 1)])
        running &= ~step.ended
    return sums


@pytest.mark.parametrize("env", ["TruckRouting", "MobileDocks"])
def test_the_training_reward_is_the_true_one_plus_a_constant_with_less_noise(env):
    true, shaped, steadied = play_hints(env)
    assert shaped - true == pytest.approx((shaped - true)[0])
    luck = steadied - shaped
    assert abs(luck.mean()) < 3 * luck.std() / np.sqrt(len(luck))
    assert steadied.std() < 0.8 * shaped.std()
