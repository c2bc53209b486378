import itertools
import json
from collections import Counter
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import poisson

from bss_gym import InputError, load_scenario, make_policy
from bss_gym.baselines.manna.consensus import consensus, sample_weights
from bss_gym.baselines.manna.model import LIMITS, Model
from bss_gym.siting.coverage import activity
from bss_gym.siting.demand import room_for_pairs, slot_demand
from bss_gym.siting.instance import PAPER_SIZES, build_instance
from bss_gym.siting.medians import best_sites, medians_of
from bss_gym.siting.schedules import improved_schedule

from ..cities import compare, random_city, replay

ENV = "BSS/Redeployment-v0"


def plain_reward(settings, distances, fixed, before, after, trips):
    """A slot's reward from the words of the manual. `distances` is (areas, sites)."""

    def covered(sites):
        if not sites:
            return 0
        walks = settings["decay"] * distances[:, list(sites)].min(axis=1)
        both = walks[:, None] + walks
        return (
            trips * (np.exp(-both) if settings.get("decay_form") == "exponential" else (1 - both).clip(min=0))
        ).sum()

    staying = Counter(before) & Counter(after)
    early = {"none": after, "moving": staying, "all": []}[settings.get("closure", "none")]
    moves = len(after) - staying.total()
    return (covered({*fixed, *early}) + covered({*fixed, *after})) / 2 - settings.get("move_cost", 0) * moves


def random_case(seed, areas=6, slots=3):
    random = np.random.default_rng(seed)
    distances = random.random((areas, areas)) * (1 - np.eye(areas))
    return {
        "rates": random.exponential(2, (2, slots, areas, areas))
        * random.exponential(1, (2, slots, areas, 1)),
        "distance_km": distances,
        "sites": random.permutation(areas)[:5].tolist(),
        "stations": 2 + seed % 2,
        "movable": 2,
        "decay": [0.4, 1.5][seed // 2 % 2],
        "decay_form": ["linear", "exponential"][seed // 4 % 2],
        "closure": ["none", "moving", "all"][seed % 3],
        "move_cost": seed % 5,
    }


@pytest.mark.parametrize("seed", range(24))
def test_rewards_equal_the_plain_formula(seed):
    settings = random_case(seed)
    env = gym.make(ENV, **settings)
    env.action_space.seed(seed)
    observation, ended = env.reset(seed=seed)[0], False
    fixed, distances = env.view.instance.rules.fixed, settings["distance_km"][:, settings["sites"]]
    assert env.action_masks().tolist() == [site not in fixed for site in range(5)] * 2
    for trips in env.oracle_view().coming_trips():
        assert observation in env.observation_space
        assert not ended
        before, action = env.view.placed, env.action_space.sample()
        observation, reward, ended, _, info = env.step(action)
        assert reward == pytest.approx(plain_reward(settings, distances, fixed, before, action, trips))
        assert (info["demand"], reward) == (trips.sum(), info["covered_demand"] - info["move_cost"])
    assert ended
    assert observation in env.observation_space


@pytest.mark.parametrize("seed", range(24))
def test_a_schedule_has_its_stated_reward_and_no_better_neighbour(seed):
    settings = random_case(seed)
    instance = build_instance(**settings)
    trips, fixed = instance.areas.rates[0], instance.rules.fixed

    def reward(layouts):
        steps = zip([instance.opening, *layouts], layouts, trips, strict=False)
        return sum(plain_reward(settings, instance.distance_km.T, fixed, *step) for step in steps)

    plan, stated = improved_schedule(
        instance.rules, trips, instance.opening, np.tile(instance.opening, (3, 1))
    )
    assert stated == pytest.approx(reward(plan))
    for slot, station, site in itertools.product(range(3), range(2), range(5)):
        if site not in {*fixed, *plan[slot]}:
            changed = plan.copy()
            changed[slot, station] = site
            assert reward(changed) <= stated + 1e-6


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


def test_days_are_poisson_and_beliefs_follow_bayes():
    settings = random_case(0, slots=2) | {"rates": np.random.default_rng(0).uniform(1, 1.6, (3, 2, 6, 6))}
    env, days = gym.make(ENV, **settings), []
    for seed in range(600):
        env.reset(seed=seed)
        days.append(env.oracle_view().coming_trips())
    rates = settings["rates"]
    np.testing.assert_allclose(np.mean(days, axis=0), rates.mean(axis=0), atol=0.2)
    assert np.var(days, axis=0).mean() == pytest.approx(rates.mean() + rates.var(axis=0).mean(), rel=0.05)

    env.step(env.view.placed)
    chances = poisson.pmf(days[-1][0], rates[:, 0]).prod(axis=(1, 2))
    np.testing.assert_allclose(env.view.chances[:, 0], chances / chances.sum(), rtol=1e-4)
    demand, weights = slot_demand(env.view.instance.areas), np.zeros((3_000, 1, 6))
    sample_weights(demand, env.view.chances, 0, room_for_pairs(demand), weights)
    np.testing.assert_allclose(weights.mean(axis=0), activity(env.view.expected_trips()), rtol=0.02)


def test_areas_keep_a_scenario_s_trips():
    city = load_scenario("san-francisco")
    areas = build_instance(city, areas=9, slots=3, start="06:00", end="21:00").areas
    departures = city.rates[24:84].reshape(3, 20, -1).sum(axis=1)
    np.testing.assert_allclose(areas.rates[0].sum(axis=2), departures @ np.eye(9)[areas.members])
    assert (areas.members == city.distance_km[:, areas.centres].argmin(axis=1)).all()

    env = replay(random_city(3), ENV, areas=2)
    trips, members = env.days.trips(0), env.view.instance.areas.members
    counted = np.zeros((4, 2, 2))
    np.add.at(
        counted,
        ((trips["depart"] - 6 * 3600) // 900, members[trips["origin"]], members[trips["destination"]]),
        1,
    )
    np.testing.assert_array_equal(env.oracle_view().coming_trips(), counted)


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


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"stations": 25}, "25 stations, but only 24 sites"),
        ({"sites": 5, "stations": 6}, "only 5 sites"),
        ({"sites": [1, 1]}, "each once"),
        ({"movable": 13}, "movable must be .* to 12"),
        ({"decay": -0.1}, "decay must be"),
        ({"decay_form": "exp"}, "Unknown decay_form"),
        ({"closure": True}, "closure must be text"),
        ({"areas": 1}, "areas must be"),
        ({"areas": 1000, "slots": 96}, "too many"),
        ({"areas": 40, "scenario": "san-francisco"}, "only 35 stations"),
        ({"start": "12:00", "end": "10:00"}, "must come after"),
        ({"rates": np.ones((2, 3, 3))}, "given together"),
        ({"rates": np.ones((2, 3, 3)), "distance_km": np.ones((4, 4))}, "for the 4 areas of distance_km"),
        ({"rates": np.ones((2, 3, 3)), "distance_km": np.ones((3, 4))}, "distance_km must have shape"),
        ({"rates": [[[1, 2], [3]]], "distance_km": np.ones((2, 2))}, "rows of equal length"),
        ({"rates": np.ones((2, 3, 3)), "distance_km": np.ones((3, 3)), "areas": 3}, "leave those out"),
        ({"trucks": 2}, "Unknown setting"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(ENV, **arguments)


@pytest.mark.parametrize("action", [[0] * 5, [0] * 5 + [24], [-1] * 6, [0.5] * 6])
def test_bad_actions_are_refused(action):
    env = gym.make(ENV)
    env.reset()
    with pytest.raises(InputError):
        env.step(action)
