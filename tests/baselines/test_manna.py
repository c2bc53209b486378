import itertools
import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from bss_gym import make_policy
from bss_gym.baselines.manna.consensus import consensus
from bss_gym.baselines.manna.model import LIMITS, Model
from bss_gym.siting.coverage import activity
from bss_gym.siting.instance import PAPER_SIZES, build_instance
from bss_gym.siting.medians import best_sites, medians_of

from ..cities import compare
from ..siting.cases import plain_reward, random_case

ENV = "BSS/Redeployment-v0"


@pytest.mark.parametrize("seed", range(10))
def test_the_milp_and_the_search_equal_exhaustive_search(seed):
    settings = random_case(seed, areas=8) | {"sites": None, "stations": 4, "movable": 2 + seed % 3}
    settings |= {"decay": 0.4, "decay_form": "linear", "closure": "none", "move_cost": 0}
    instance = build_instance(**settings)
    trips, rules, movable = instance.areas.rates[0, 0], instance.rules, settings["movable"]

    def covered(sites, fixed=rules.fixed, demand=trips):
        return plain_reward(settings, settings["distance_km"], fixed, sites, sites, demand)

    best = max(map(covered, itertools.combinations(range(8), movable)))
    for solver in ("cbc", "highs"):
        result = Model(rules.losses, rules.fixed, movable, replace(LIMITS, solver=solver)).solve(
            activity(trips)
        )
        assert (covered(result.plan), trips.sum() - result.objective) == pytest.approx((best, best))
    assert covered(
        best_sites(medians_of(rules.losses, rules.fixed, movable), activity(trips))
    ) == pytest.approx(best)

    all_day = instance.areas.rates.mean(axis=0).sum(axis=0)
    layouts = itertools.combinations(range(8), 4)
    assert covered(instance.opening, demand=all_day) == pytest.approx(
        max(covered(sites, [], all_day) for sites in layouts)
    )


@pytest.mark.parametrize("preset", PAPER_SIZES)
def test_the_search_reaches_the_milp_at_the_paper_s_sizes(preset):
    instance = build_instance(preset=preset, decay=0.1)
    problem = instance.rules.losses, instance.rules.fixed, len(instance.opening)
    model, medians = Model(*problem), medians_of(*problem)
    for trips in np.random.default_rng(0).poisson(instance.areas.rates[1]):
        walks = instance.rules.losses[[*problem[1], *best_sites(medians, activity(trips))]].min(axis=0)
        assert walks @ activity(trips) == pytest.approx(model.solve(activity(trips)).objective)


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
    assert facts["covered_demand"] == pytest.approx(facts["demand"] - facts["objective"], rel=1e-3)

    clipped = {"decay": 3, "stations": 2}
    facts = json.loads(
        cli("solve", "milp", "--env", "Redeployment", "--set", "decay=3", "--set", "stations=2", "--json")[1]
    )
    played = compare("milp", env=ENV, settings=clipped).summary["covered_demand"].item()
    assert facts["covered_demand"] == pytest.approx(played, rel=0.2)
