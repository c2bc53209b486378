"""No episode depends on what was played before it."""

import sqlite3
from pathlib import Path

import gymnasium as gym
import numpy as np
import polars as pl
import pytest

from bss_gym import InputError, list_policies
from bss_gym.envs import env_specs

from ..cities import ENV, WEEKLY, compare, random_city, random_city_for
from ..policies.test_policies import QUICK
from . import adaptive

MINE = adaptive.__name__
SMALL = {"scenario": random_city(3, 30), "episodes": 3}
REMEMBERING = ["Adaptive", "Uncopyable", "in_closure", "as_network"]


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))


def rows(comparison):
    assert not comparison.failures
    return comparison.episodes.drop("setup_seconds", "decision_seconds", "episode").sort("policy", "seed")


@pytest.mark.parametrize("name", REMEMBERING)
def test_each_episode_meets_the_policy_as_it_was_built(name):
    together = compare(f"{MINE}:{name}", **SMALL)
    alone = [compare(f"{MINE}:{name}", **SMALL | {"episodes": 1, "seed": seed}) for seed in range(3)]
    assert rows(together).equals(pl.concat(map(rows, alone)))


def test_workers_also_set_back_the_variables_of_modules_and_classes():
    found = compare([f"{MINE}:{name}" for name in ("InGlobals", *REMEMBERING)], **SMALL | {"workers": 1})
    expected = rows(compare(f"{MINE}:Adaptive", **SMALL)).drop("policy")
    for part in rows(found).partition_by("policy", include_key=False):
        assert part.equals(expected)


def test_the_slow_set_up_happens_once(tmp_path):
    compare(f"{MINE}:Adaptive:log={tmp_path / 'log'}", **SMALL)
    assert (tmp_path / "log").read_text() == "built\n"


def test_unseeded_random_numbers_repeat_and_the_user_s_own_go_on():
    np.random.seed(1)
    first = rows(compare(f"{MINE}:Unseeded", **SMALL))
    assert np.random.rand() == np.random.RandomState(1).rand()
    assert first.equals(rows(compare(f"{MINE}:Unseeded", scenario=SMALL["scenario"], seed=[2, 1, 0])))


@pytest.mark.slow
@pytest.mark.parametrize("env", [spec.id for spec in env_specs()])
def test_results_are_the_same_for_any_workers_and_any_order(env):
    short = env.split("/")[1].removesuffix("-v0")
    policies = [
        ":".join(
            [
                name,
                *(f"{key}={value}" for key, value in QUICK.get((short, name), QUICK.get(name, {})).items()),
            ]
        )
        for name in list_policies(env)
    ]
    policies.insert(0, f"{MINE}:Adaptive" if env == ENV else f"{MINE}:Scribbler")
    days = {"env": env, "scenario": random_city_for(env, 2), "split": "train", "bound": False}
    days["settings"] = {"end": "06:20"} if env in WEEKLY else {}
    forwards = rows(compare(policies, seed=[0, 1], **days))
    backwards = rows(compare(policies[::-1], seed=[1, 0], workers=2, **days))
    assert forwards.equals(backwards.select(forwards.columns))


@pytest.mark.usefixtures("registry")
@pytest.mark.parametrize("entry", [adaptive.tiring, adaptive.TiringEnv])
def test_what_a_registered_id_adds_starts_afresh(entry):
    gym.register("Lab/Tiring-v0", entry)
    found = compare({"a": "nothing", "b": "nothing"}, env="Lab/Tiring-v0", **SMALL).episodes
    plain = compare("nothing", **SMALL).episodes
    assert found["return"].to_list() == 2 * (plain["return"] - plain["steps"]).to_list()


@pytest.mark.usefixtures("registry")
def test_a_registered_wrapper_that_cannot_be_copied_is_refused():
    def entry(**arguments):
        env = adaptive.tiring(**arguments)
        env.database = sqlite3.connect(":memory:")
        env.database.close()
        return env

    gym.register("Lab/Stuck-v0", entry)
    with pytest.raises(InputError, match="cannot start each episode afresh"):
        compare("nothing", env="Lab/Stuck-v0", **SMALL)
