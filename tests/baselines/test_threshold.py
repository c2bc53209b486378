import gymnasium as gym
import pytest

from bss_gym import make_policy

from ..cities import city, compare, replay


@pytest.mark.parametrize(
    ("bikes", "load", "order"),
    [
        ([10, 5, 0, 1], 1, (3, 2)),  # It brings this station to its aim, and skips one in no need.
        ([10, 5, 0, 1], 0, (5, 2)),  # An empty truck takes all beyond half.
        ([5, 5, 0, 9], 0, (0, 3)),  # An empty truck goes where it can load.
        ([5, 7, 0, 5], 0, (0, 1)),  # If it can help nobody, it fetches bikes.
        ([5, 5, 5, 5], 4, (0, 0)),
    ],
)
def test_the_rule(bikes, load, order):
    env = replay(city([10] * 4, [[(0, 60, 1, 1)]], opening_fill=bikes, truck_load=load))
    assert make_policy("threshold", env, margin=0.2, aim=0.3).act(None).tolist() == [20 + order[0], order[1]]


@pytest.mark.parametrize("env", ["TruckRouting", "TruckWeek", "MasterTour", "MobileDocks"])
def test_its_settings_follow_from_the_city(env):
    def chosen(**settings):
        policy = make_policy("threshold", gym.make(f"BSS/{env}-v0", scenario="synthetic-20", **settings))
        return policy.margin, policy.aim

    assert chosen(demand_scale=0.3) != chosen(demand_scale=4)
    tuned, poor = compare(
        ["threshold", "threshold:margin=0:aim=0"], env=env, split="validation", episodes=6
    ).summary["cost"]
    assert tuned < poor
