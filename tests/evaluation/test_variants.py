import runpy
import shutil
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import polars as pl
import pytest
from gymnasium.wrappers import TransformAction

import bss_gym
from bss_gym import InputError, InputWarning, compare_suite, list_policies, load_comparison, make_policy
from bss_gym.agents import make_vec_env, train
from bss_gym.benchmark.suite import BUNDLED, read_suite
from bss_gym.envs import env_specs
from bss_gym.policies.trivial import StayPut
from bss_gym.wrappers import DiscreteAction, FlatObservation

from ..cities import ENV, compare
from ..test_stored import STORED
from . import variants
from .variants import Adding, Tenfold

pytestmark = pytest.mark.usefixtures("registry")

MINE, OURS = "tests.evaluation.variants", "bss_gym.envs.truck_routing:TruckRoutingEnv"
POLICIES = "nothing,greedy:horizon_hours=3,ppo"
DAYS = {"split": "validation", "episodes": 3}
WAYS = {
    "registered wrapper": {"entry_point": OURS, "additional_wrappers": (Tenfold.wrapper_spec(factor=10),)},
    "function": {"entry_point": variants.wrapped},
    "function by name": {"entry_point": f"{MINE}:wrapped"},
    "subclass": {"entry_point": variants.Subclassed},
}


@pytest.fixture(scope="module")
def plain():
    return compare(POLICIES, **DAYS)


def assert_tenfold(comparison, plain):
    assert comparison.episodes["return"].to_list() == (10 * plain.episodes["return"]).to_list()
    assert comparison.summary["lost"].equals(plain.summary["lost"])
    assert comparison.by_station.equals(plain.by_station)


@pytest.mark.parametrize("env_id", ["Lab/Mine-v0", "Mine-v3", "BSS/Mine-v0"])
@pytest.mark.parametrize("way", WAYS)
def test_a_registered_variant_ranks_its_own_reward(plain, way, env_id):
    gym.register(env_id, **WAYS[way])
    assert_tenfold(compare(POLICIES, env=env_id, **DAYS), plain)
    assert list_policies(env_id) == list_policies()


def test_results_reopen_where_the_variant_is_not_installed(plain, tmp_path):
    gym.register("Lab/Mine-v0", variants.wrapped)
    made = bss_gym.compare(POLICIES, env="Lab/Mine", out=tmp_path, workers=2, **DAYS)
    del gym.registry["Lab/Mine-v0"]
    reopened = load_comparison(tmp_path)
    assert_tenfold(reopened, plain)
    assert str(reopened) == str(made)
    assert reopened.table().header[:3] + reopened.table().header[-5:-3] == [
        "policy",
        "reward",
        "lost",
        "turns",
        "bad",
    ]
    assert reopened.episodes["turns"].equals(reopened.episodes["steps"], check_names=False)
    assert set(reopened.episodes["env"]) == {"Lab/Mine-v0"}


@pytest.mark.parametrize("env", [spec.id for spec in env_specs()])
def test_every_environment_takes_wrappers(env, tmp_path):
    base, wrapped = (
        compare("nothing,random", env=env, wrappers=each, bound=bool(each), **DAYS)
        for each in ([], [Tenfold])
    )
    assert wrapped.summary["cost"].to_list() == pytest.approx((10 * base.summary["cost"]).to_list())
    assert "lower bound" not in str(wrapped)
    bss_gym.replay("nothing", env=env, wrappers=[Tenfold], out=tmp_path / "day.html")
    assert f"{env} with Tenfold" in (tmp_path / "day.html").read_text()


def test_the_reward_decides_the_ranking():
    reversed_ = compare("greedy,nothing", wrappers=partial(Tenfold, factor=-1), **DAYS)
    assert [line[0] for line in reversed_.table(ranked=True).lines] == ["nothing", "greedy"]
    assert "with Tenfold:factor=-1 on" in str(reversed_)


def test_the_fairness_example_is_short_and_adds_up():
    path = Path(__file__).parents[2] / "examples" / "fair_reward.py"
    assert len(path.read_text().splitlines()) < 30
    result = compare(
        "greedy", wrappers=runpy.run_path(str(path))["FairToDistricts"], split="validation", episodes=1
    )
    places = bss_gym.load_scenario("san-francisco").stations.coordinates
    lost = (result.by_station["lost_rentals"] + result.by_station["lost_returns"]).to_numpy()
    north, east = (places > places.mean(axis=0)).T
    worst = max(
        lost[(north == up) & (east == right)].sum() for up in (True, False) for right in (True, False)
    )
    assert result.episodes.select("worst district", "return").row(0) == (worst, -lost.sum() - 2 * worst)


def test_baselines_look_beneath_a_changed_observation_and_own_policies_at_it(plain):
    class Mine(StayPut):
        def act(self, observation):
            assert observation in self._view.observation_space
            assert observation.ndim == 1
            return super().act(observation)

    flat = compare([*POLICIES.split(","), Mine], wrappers=[FlatObservation], **DAYS).episodes["return"]
    assert flat.to_list() == [*plain.episodes["return"], *plain.episodes["return"][:3]]


@pytest.mark.parametrize("policy", ["greedy", "ppo", STORED / "agents-1" / "TruckRouting"])
@pytest.mark.parametrize(
    "wrapper", [DiscreteAction, partial(TransformAction, func=np.flip, action_space=None)]
)
def test_changed_actions_are_refused_under_a_baseline(wrapper, policy):
    with pytest.raises(InputError, match=r"changes the actions.*let your own policy translate"):
        compare([policy], wrappers=[wrapper])


def test_own_policies_and_random_get_the_changed_actions():
    class Last(StayPut):
        def act(self, observation):
            assert len(self._view.action_masks()) == self._view.action_space.n == 4 * 35
            return 4 * 35 - 1

    assert compare(["random", Last], wrappers=[DiscreteAction], **DAYS).summary["distance_km"].min() > 0


def test_no_wrapper_carries_anything_from_one_policy_to_the_next():
    twins = compare({"a": "nothing", "b": "nothing"}, wrappers=[gym.wrappers.NormalizeReward], **DAYS).summary
    assert twins["cost"][0] == twins["cost"][1] > 0


def test_a_wrapper_s_masks_bind_random_and_a_warning_says_that_baselines_ignore_them():
    class Grounded(gym.Wrapper):
        def action_masks(self):
            return self.env.action_masks() & (np.arange(76) <= 41)

    assert compare("random", wrappers=[Grounded], **DAYS).summary["distance_km"].item() == 0
    with pytest.warns(InputWarning, match="nothing does not see the wrapper's masks"):
        compare("nothing", wrappers=[Grounded], **DAYS)


def test_a_truncated_episode_ends_and_keeps_its_losses():
    gym.register("Lab/Short-v0", OURS, max_episode_steps=40)
    short = compare("nothing", env="Lab/Short-v0", **DAYS)
    assert short.episodes["steps"].to_list() == [40] * 3
    assert short.by_hour["lost_rentals"].sum() == pytest.approx(short.summary["lost_rentals"].item())
    assert short.by_hour.filter(hour=9)["lost_rentals"].item() > 0


def test_any_key_becomes_a_column_and_replaces_none_of_ours(plain, tmp_path):
    info = {"seed": 7, "lost": 1.5, "info_lost": 2, "=A1 {x.y} <b>": 3, "^.*$": 4, "*": 5, "gap": np.nan}
    compare(POLICIES, wrappers=[partial(Adding, info=info)], out=tmp_path, **DAYS)
    result = load_comparison(tmp_path)
    assert result.episodes["seed"].equals(plain.episodes["seed"])
    assert result.summary["lost"].equals(plain.summary["lost"])
    shown = dict(zip(result.table().header, result.table().lines[0], strict=True))
    names = "info_seed", "info_info_lost", "info_lost", "=A1 {x.y} <b>", "^.*$", "*", "gap"
    assert [shown[name] for name in names] == ["7.00", "1.50", "2.00", "3.00", "4.00", "5.00", "nan"]
    assert ",'=A1" in (tmp_path / "episodes.csv").read_text()
    assert "<b>" not in (tmp_path / "report.html").read_text()


def test_wrappers_and_ids_work_by_name_in_commands_and_suites(cli, plain):
    Path("study").mkdir()
    shutil.copy(variants.__file__, "study/study_rewards.py")
    shutil.copy(variants.__file__, "working_rewards.py")
    with Path("study/study_rewards.py").open("a") as file:
        file.write("gym.register('Lab/Studied-v0', wrapped)")
    Path("study/suite.toml").write_text(
        f'split = "validation"\nepisodes = 3\npolicies = "{POLICIES}"\n'
        '[[comparison]]\nenv = "study_rewards:Lab/Studied-v0"\n'
        '[[comparison]]\nwrappers = ["study_rewards:Tenfold:factor=2", "working_rewards:Tenfold:factor=5"]'
    )
    results = compare_suite("study/suite.toml", "all", workers=0)
    assert list(results) == ["Lab_Studied-v0-default", "TruckRouting-default"]
    flags = "--split", "validation", "--policies", POLICIES, "--wrappers", f"{MINE}:Tenfold"
    assert cli("compare", *flags, "--episodes", 3, "--workers", 0, "--out", "one")[0] == 0
    for result in (*results.values(), load_comparison("one")):
        assert_tenfold(result, plain)
    assert pl.read_csv("all/episodes.csv")["turns"].min() > 0
    assert "its wrappers is" in cli("compare", *flags[:4], "--episodes", 3, "--out", "one")[2]
    assert cli("replay", *flags, "--out", "day.html")[0] == 0


def test_a_changed_variant_is_played_again(tmp_path):
    def played(factor):
        gym.registry.pop("Lab/Mine-v0", None)
        gym.register("Lab/Mine-v0", OURS, additional_wrappers=(Tenfold.wrapper_spec(factor=factor),))
        return compare("nothing", env="Lab/Mine-v0", out=tmp_path, **DAYS).episodes

    first = played(1)
    assert played(1).equals(first)
    with pytest.warns(InputWarning, match="or its environment has"):
        assert played(2)["return"].equals(2 * first["return"])


def test_a_new_version_takes_over_nothing(plain):
    suite = read_suite(BUNDLED / "standard-v1.toml")
    gym.register("BSS/TruckRouting-v1", OURS, kwargs={"handling_seconds": 120})
    with pytest.warns(DeprecationWarning, match="out of date"):
        old = gym.make(ENV)
    again = compare(POLICIES, env="TruckRouting", **DAYS)
    assert (again.run["env"], again.episodes["return"].to_list()) == (ENV, plain.episodes["return"].to_list())
    assert read_suite(BUNDLED / "standard-v1.toml") == suite
    assert make_vec_env("TruckRouting", 1).get_attr("scenario")[0] == old.scenario

    new = compare("greedy:horizon_hours=3", env="TruckRouting-v1", **DAYS)
    assert (new.run["env"], new.episodes["env"][0]) == ("BSS/TruckRouting-v1", "TruckRouting-v1")
    assert new.summary["lost"].item() > plain.summary["lost"][1]
    for agent in ("ppo", STORED / "agents-1" / "TruckRouting"):
        with pytest.raises(InputError, match=f"trained for {ENV}, so it cannot play BSS/TruckRouting-v1"):
            make_policy(agent, gym.make("BSS/TruckRouting-v1"))


def test_training_takes_registered_settings_and_refuses_wrappers(tmp_path):
    gym.register("Lab/Small-v0", lambda **given: gym.make(ENV, **given | {"scenario": "synthetic-8"}))
    gym.register("Lab/Mine-v0", **WAYS["registered wrapper"])
    assert make_vec_env("Lab/Small-v0", 2).action_space.nvec[1] == 8
    folder = train("Lab/Small-v0", out=tmp_path, steps=0, episodes=2, cities=[{}])
    assert len(compare(folder, env="Lab/Small-v0", **DAYS).episodes) == 3
    with pytest.raises(InputError, match="trained for Lab/Small-v0"):
        compare(folder)
    with pytest.raises(InputError, match="native batch cannot"):
        train("Lab/Mine-v0", out=tmp_path / "other")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"env": "CartPole-v1"}, "CartPole-v1 cannot be made as a bss-gym environment.*PlainTask"),
        ({"env": "Lab/Pole-v0"}, "not built on a bss-gym environment.*PlainTask"),
        ({"env": "Lab/Deaf-v0"}, "ignores the argument split"),
        ({"env": "Lab/Fixed-v0", "settings": {"trucks": 5}}, "ignores the argument trucks"),
        ({"env": "Lab/Deef-v0"}, "Did you mean 'Lab/Deaf-v0'"),
        ({"wrappers": variants.Unseeded, "seed": 5}, "must pass the seed on"),
        ({"env": "Lab/Deaf-v1"}, "Unknown environment"),
        ({"env": "no_such_module:Lab/Mine-v0"}, "Cannot import the module"),
        ({"wrappers": f"{MINE}:Missing"}, "Cannot import the wrapper"),
        ({"wrappers": f"{MINE}:Tenfold:factr=2"}, "unexpected keyword argument 'factr'"),
        ({"wrappers": MINE}, "must be module:name"),
        ({"wrappers": [3]}, "must be module:name"),
        ({"wrappers": [lambda env: gym.make(ENV)]}, "must return the environment wrapped"),
        ({"wrappers": [partial(Adding, info={}, reward=np.nan)]}, "add up to nan"),
    ],
)
def test_bad_variants_say_what_to_do(arguments, cause):
    gym.register("Lab/Pole-v0", lambda **given: gym.make("CartPole-v1"))
    gym.register("Lab/Fixed-v0", lambda **given: gym.make(ENV, **given | {"trucks": 2}))
    gym.register("Lab/Deaf-v0", variants.deaf)
    with pytest.raises(InputError, match=cause):
        compare("nothing", **arguments)


def with_a_fleet(trucks, **arguments):
    return gym.make(ENV, trucks=trucks, **arguments)


def test_a_variant_that_needs_a_setting_gets_the_usual_policies():
    gym.register("Lab/Fleet-v0", with_a_fleet, disable_env_checker=True)
    comparison = compare(env="Lab/Fleet-v0", scenario="synthetic-8", episodes=1, settings={"trucks": 2})
    assert comparison.run["policies"] == ["nothing", "random", "greedy", "ppo"]
