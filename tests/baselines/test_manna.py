import itertools
import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from bss_gym import make_policy
from bss_gym.baselines.manna.consensus import consensus
from bss_gym.baselines.manna.model import LIMITS, Model
from bss_gym.siting.coverage import covered_demand
from bss_gym.siting.instance import PAPER_SIZES, build_instance
from bss_gym.siting.layouts import best_layout, search_of

from ..cities import compare
from ..siting.cases import plain_reward, random_case

ENV = "BSS/Redeployment-v0"


@pytest.mark.parametrize("form", ["linear", "exponential"])
@pytest.mark.parametrize("seed", range(9))
def test_the_milp_and_the_search_equal_exhaustive_search_on_the_environment_s_reward(seed, form):
    """The longest walks are clipped, some cases have no fixed station, and rounding gives equal distances."""
    settings = random_case(seed, areas=8, slots=1) | {"sites": None, "stations": 3, "movable": 1 + seed % 3}
    settings |= {"decay": [0.4, 2, 4][seed // 3], "decay_form": form, "closure": "none", "move_cost": 0}
    env = gym.make(ENV, **settings | {"distance_km": settings["distance_km"].round(1 + seed % 2)})
    rules, opening = env.view.instance.rules, env.view.instance.opening

    def reward(sites):
        env.reset(seed=seed)
        return env.step(sites)[1]

    best = max(map(reward, itertools.combinations(range(8), len(opening))))
    env.reset(seed=seed)
    (trips,) = env.oracle_view().coming_trips()
    worst = min(itertools.combinations(np.setdiff1d(range(8), rules.fixed), len(opening)), key=reward)
    for solver in ("cbc", "highs"):
        result = Model(rules, len(opening), replace(LIMITS, solver=solver)).solve(trips, np.array(worst))
        stated = trips.sum() - result.objective, trips.sum() - result.bound
        assert (reward(result.plan), *stated) == pytest.approx((best, best, best))
    assert reward(best_layout(search_of(rules, len(opening)), trips)) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(10))
def test_an_episode_opens_in_the_best_all_day_layout(seed):
    settings = random_case(seed, areas=8) | {"sites": None, "stations": 4, "movable": 2 + seed % 3}
    settings |= {"decay": 0.4, "decay_form": "linear", "closure": "none", "move_cost": 0}
    instance = build_instance(**settings)
    all_day = instance.areas.rates.mean(axis=0).sum(axis=0)

    def covered(sites):
        return plain_reward(settings, settings["distance_km"], [], sites, sites, all_day)

    best = max(map(covered, itertools.combinations(range(8), 4)))
    assert covered([*instance.rules.fixed, *instance.opening]) == pytest.approx(best)


@pytest.mark.parametrize("decay", [0.1, 2])
@pytest.mark.parametrize("preset", PAPER_SIZES)
def test_the_search_reaches_the_milp_at_the_paper_s_sizes(preset, decay):
    instance = build_instance(preset=preset, decay=decay)
    rules, movable = instance.rules, len(instance.opening)
    model, search = Model(rules, movable), search_of(rules, movable)
    for trips in np.random.default_rng(0).poisson(instance.areas.rates[1]).astype(float):
        covered = covered_demand(rules, trips, best_layout(search, trips), np.zeros(len(trips)))
        assert trips.sum() - covered == pytest.approx(model.solve(trips, instance.opening).bound)


def test_in_helsinki_whose_walks_are_clipped_the_model_reaches_the_enumerated_optimum():
    policies = "fixed,milp,online-stochastic:samples=20,milp-oracle"
    comparison = compare(policies, env=ENV, scenario="helsinki", episodes=20)
    fixed, milp, online, oracle = comparison.summary["covered_demand"]
    assert (fixed, milp, oracle) == pytest.approx((3716.14, 3726.05, 3749.43), abs=0.005)
    assert online > fixed
    days = comparison.episodes.pivot("policy", index="episode", values="covered_demand").drop("episode")
    assert (days.max_horizontal() <= days["milp-oracle"] + 1e-6).all()


def test_a_model_that_is_too_large_falls_back_on_the_search_and_says_so(cli):
    settings = {"areas": 30, "stations": 10, "movable": 10, "decay_form": "exponential"}
    summary = compare("fixed,milp-oracle", env=ENV, settings=settings, episodes=2).summary
    assert summary["fallbacks"].to_list() == [0, 8]
    assert summary["difference"][1] < 0
    words = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    facts = json.loads(cli("solve", "milp", "--env", "Redeployment", *words, "--json")[1])
    assert (facts["status"], facts["bound"]) == ("unsolved", None)


def test_the_consensus_is_a_whole_plan_with_the_most_votes():
    plans = np.array(
        [[[0, 1], [4, 5]], [[0, 2], [3, 4]], [[1, 2], [3, 4]], [[2, 5], [0, 3]], [[0, 3], [1, 2]]]
    )
    assert consensus(plans).tolist() == [[0, 2], [3, 4]]


def test_on_the_default_instance_moving_pays_and_so_does_learning():
    comparison = compare(
        "fixed,milp,online-stochastic:samples=30,milp-oracle", env=ENV, split="validation", reference="milp"
    )
    fixed, _, online, oracle = comparison.summary.to_dicts()
    assert (
        oracle["difference"] < online["difference"] < online["difference_high"] < 0 < fixed["difference_low"]
    )
    assert "covered demand; higher is better" in str(comparison)


def test_expected_value_moves_only_where_that_pays():
    arguments = {"env": ENV, "split": "validation", "episodes": 5}
    summaries = [
        compare("fixed,expected-value", settings={"move_cost": cost}, **arguments).summary
        for cost in (0, 5, 500)
    ]
    assert summaries[0]["moves"][1] > summaries[1]["moves"][1] > summaries[2]["moves"][1] == 0
    assert summaries[1]["difference"][1] < 0


def test_the_milp_can_solve_the_samples():
    env = gym.make(ENV, preset="paper-12-6-3")
    observation, actions = env.reset(seed=0)[0], []
    for solver in ("compiled", "cbc"):
        policy = make_policy("online-stochastic", env, samples=4, solver=solver)
        policy.reset(0)
        actions.append(policy.act(observation).tolist())
    assert actions[0] == actions[1]


def test_solve_prints_each_slot_s_layout(cli):
    code, output, _ = cli("solve", "milp", "--env", "Redeployment", "--set", "preset=paper-18-9-5", "--json")
    facts = json.loads(output)
    assert (code, facts["status"], [len(layout) for layout in facts["plan"]["layouts"]]) == (
        0,
        "optimal",
        [5] * 4,
    )
    assert facts["covered_demand"] == pytest.approx(facts["demand"] - facts["objective"])

    clipped = {"decay": 3, "stations": 2}
    facts = json.loads(
        cli("solve", "milp", "--env", "Redeployment", "--set", "decay=3", "--set", "stations=2", "--json")[1]
    )
    assert facts["covered_demand"] == pytest.approx(facts["demand"] - facts["bound"])
    played = compare("milp", env=ENV, settings=clipped).summary["covered_demand"].item()
    assert facts["covered_demand"] == pytest.approx(played, rel=0.2)
