import sys

import gymnasium as gym
import minari
import numpy as np
import pytest

from bss_gym import InputError, collect_dataset, load_scenario
from bss_gym.agents import ShapedReward, ShortList
from bss_gym.envs import env_specs
from bss_gym.wrappers import DiscreteAction, FlatObservation

from ..cities import compare


def assert_repeats(dataset):
    env = dataset.recover_environment()
    for episode, facts in zip(
        dataset, dataset.storage.get_episode_metadata(dataset.episode_indices), strict=True
    ):
        observation, _ = env.reset(seed=int(facts["seed"]))
        for step, action in enumerate(episode.actions):
            if len(masks := env.get_wrapper_attr("action_masks")()):
                np.testing.assert_array_equal(masks, episode.infos["action_mask"][step])
            observation, reward, ended, _, _ = env.step(action)
            assert (reward, ended) == (episode.rewards[step], episode.terminations[step])
        assert ended
        stored = episode.observations
        last = {key: rows[-1] for key, rows in stored.items()} if isinstance(stored, dict) else stored[-1]
        np.testing.assert_equal(observation, last)


@pytest.mark.parametrize("wrappers", [[], [ShortList, ShapedReward], [DiscreteAction, FlatObservation]])
@pytest.mark.parametrize("name", [spec.name for spec in env_specs()])
def test_a_dataset_loads_in_minari_and_rebuilds_its_environment(name, wrappers, tmp_path, monkeypatch):
    settings = {"end": "06:30"} if name in ("TruckWeek", "BatterySwap") else {}
    place = {"env": name, "scenario": "synthetic-8", "settings": settings}
    collect_dataset("ppo", "bss/ppo-v0", episodes=2, seed=3, wrappers=wrappers, out=tmp_path, **place)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    dataset = minari.load_dataset("bss/ppo-v0")
    assert len(dataset) == 2
    assert_repeats(dataset)


def test_the_command_records_the_episodes_of_a_comparison(cli, tmp_path, monkeypatch):
    words = "collect", "bss/random-v0", "--policy", "random", "--split", "validation", "--out", "sets"
    code, output, _ = cli(*words, "--episodes", 3, "--set", "trucks=2")
    assert (code, "episodes" in output) == (0, True)
    assert "exists already" in cli(*words)[2]
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "sets"))
    dataset = minari.load_dataset("bss/random-v0")
    played = compare("random", split="validation", episodes=3, settings={"trucks": 2}).episodes
    assert [episode.rewards.sum() for episode in dataset] == played["return"].to_list()
    assert dataset.storage.metadata["bss_gym_format"] == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"dataset_id": "../up-v0"}, "written as in"),
        ({"policy": "greedy,vns"}, "one policy"),
        ({"policy": "gredy"}, "Did you mean"),
        ({"scenario": load_scenario("synthetic-8")}, "save_scenario"),
        ({"wrappers": [lambda env: env]}, "importable as module:name"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_no_dataset(arguments, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        collect_dataset(**{"policy": "nothing", "dataset_id": "bss/mine-v0", "out": tmp_path} | arguments)
    assert not list(tmp_path.rglob("*-v0"))


def test_without_the_extra_the_message_gives_the_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "minari", None)
    assert 'pip install ".[minari]"' in cli("collect", "bss/a-v0", "--policy", "nothing")[2]


class DropsTheSeed(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset()


def test_a_wrapper_that_drops_the_seed_is_refused(tmp_path):
    with pytest.raises(InputError, match="must pass the seed on"):
        collect_dataset("nothing", "bss/idle-v0", episodes=1, seed=3, wrappers=[DropsTheSeed], out=tmp_path)
