import gymnasium as gym
import numpy as np
import pytest

from bss_gym import make_teacher
from bss_gym.agents import ShapedReward

from ..cities import ENV, WEEKLY


def returns(env_id, policy, days=200, **settings):
    """Return each day's sum of the true reward, of the shaped one, and of the shaped one with its control variate."""
    plain, steadied = (ShapedReward(gym.make_vec(env_id, days, **settings), share) for share in (0, 1))
    teacher, sums, running = make_teacher(policy, plain), np.zeros((3, days)), np.ones(days, bool)
    for envs in (plain, steadied, teacher):
        envs.reset(seed=0)
    while running.any():
        actions = teacher.act()
        _, rewards, ended, _, infos = plain.step(actions)
        sums += running * np.array([infos["true_reward"], rewards, steadied.step(actions)[1]])
        running &= ~ended
    return sums


@pytest.mark.slow
@pytest.mark.parametrize(
    ("env_id", "days", "end"),
    [(ENV, 200, "11:00"), ("BSS/MobileDocks-v0", 200, "11:00"), *((env, 60, "09:00") for env in WEEKLY)],
)
def test_the_training_reward_is_the_true_one_plus_a_constant_with_less_noise(env_id, days, end):
    true, shaped, steadied = returns(env_id, "greedy:horizon_hours=3", days, end=end)
    if env_id not in WEEKLY:  # Its first decision follows a night of riders.
        assert shaped - true == pytest.approx((shaped - true)[0])
    variate = steadied - shaped
    assert abs(variate.mean()) < 3 * variate.std() / np.sqrt(len(variate))
    assert steadied.std() < (1 if env_id in WEEKLY else 0.8) * shaped.std()


@pytest.mark.parametrize(
    "name", ["TruckRouting", "TruckWeek", "BatterySwap", "FillLevel", "MasterTour", "TourPlanning"]
)
def test_on_the_same_day_it_keeps_the_difference_between_policies(name):
    (true, shaped, _), (other_true, other_shaped, _) = (
        returns(f"BSS/{name}-v0", policy, 4) for policy in ("nothing", "random")
    )
    assert shaped - other_shaped == pytest.approx(true - other_true)


def test_a_layout_earns_its_expected_gain():
    (true, shaped, expected), (fixed, _, nothing) = (
        returns("BSS/Redeployment-v0", policy, 100) for policy in ("expected-value", "nothing")
    )
    variate = true - fixed - expected
    assert (shaped, nothing) == (pytest.approx(true), pytest.approx(0, abs=1e-6))
    assert abs(variate.mean()) < 3 * variate.std() / np.sqrt(len(variate)) < expected.mean()
