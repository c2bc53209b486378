import gymnasium as gym
import numpy as np
import pytest

from bss_gym.envs import env_specs

from ..cities import ENV, city, replay


def test_a_line_of_stations():
    scenario = city([5] * 4, [[(0, 60, 0, 2)] * 6 + [(0, 60, 3, 1)] * 2], places_km=[0, 1, 3, 7])
    graph = replay(scenario).view.graph(neighbours=2)
    assert graph.neighbours.tolist() == [[1, 2], [0, 2], [1, 0], [2, 1]]
    assert graph.edges[:, :3].tolist() == [[1, 2, 0], [0, 0, 1]]
    assert graph.drive_seconds.tolist() == scenario.travel_seconds.tolist()
    assert np.linalg.norm(graph.coordinates - graph.coordinates[0], axis=1) == pytest.approx(
        [0, 1, 3, 7], abs=1e-3
    )
    assert graph.flows.sum(axis=1) == pytest.approx(scenario.rates.sum(axis=0))
    assert graph.flows[[0, 3]].argmax(axis=1).tolist() == [2, 1]


def test_flows_are_the_mean_of_sampled_days():
    env, counts = gym.make(ENV, start="00:00", end="24:00"), np.zeros((35, 35))
    for seed in range(200):
        env.reset(seed=seed)
        trips = env.oracle_view().coming_trips()
        np.add.at(counts, (trips["origin"], trips["destination"]), 1 / 200)
    assert abs(env.view.graph().flows - counts).sum() < 0.08 * counts.sum()


@pytest.mark.parametrize("env_id", [spec.id for spec in env_specs()])
def test_the_nodes_are_the_rows_of_the_observation(env_id):
    env = gym.make(env_id)
    observation, graph = env.reset(seed=0)[0], env.view.graph()
    nodes = len(observation.get("stations", observation.get("areas")))
    assert [part.shape for part in graph] == [(nodes, 2), (nodes, nodes), (nodes, 8), (nodes, nodes)]


def test_expected_loss_is_what_an_idle_day_loses_at_first():
    envs = gym.make_vec(ENV, 300, start="07:00", end="09:00")
    envs.reset(seed=0)
    losses, bikes = envs.view.expected_loss(2), envs.view.bikes
    np.testing.assert_array_equal(losses[7], envs.view[7].expected_loss(2))
    expected, lost, ended = np.take_along_axis(losses, bikes[..., None], 2).sum() / 300, 0, np.zeros(1)
    while not ended.any():
        _, rewards, ended, _, _ = envs.step(np.array([[20, 0]] * 300))
        lost -= rewards.mean()
    assert lost == pytest.approx(expected, rel=0.3)
