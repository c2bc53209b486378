import dataclasses
import itertools
import json

import numpy as np
import pytest

from bss_gym.baselines.kloimuellner import search
from bss_gym.baselines.kloimuellner.solver import METHODS, solve
from bss_gym.baselines.solving.result import Status
from bss_gym.tours.plans import Solution, plan_routes

from ..cities import compare
from ..tours.problems import checked_objective, random_problem

ENV = "BSS/TourPlanning-v0"


@pytest.mark.parametrize("urgency", ["multiplicative", "additive"])
@pytest.mark.parametrize("method", METHODS)
def test_the_checker_accepts_every_plan(method, urgency):
    for seed in range(6):
        problem = random_problem(seed, stations=12, vehicles=1 + seed % 3, under_way=seed > 3)
        result = solve(problem, method, iterations=16, seed=seed, urgency=urgency)
        assert checked_objective(problem, result.plan) == pytest.approx(result.objective, abs=1e-4)
        assert result.objective < plan_routes(problem, [[]] * len(problem.capacities)).objective
        assert result.plan == solve(problem, method, iterations=16, seed=seed, urgency=urgency).plan
        objectives = [objective for _, objective in result.progress]
        assert objectives == sorted(objectives, reverse=True)


def exhaustive_optimum(problem):
    def routes(route, time):
        yield route
        for station in range(len(problem.docks)):
            arrival = time + problem.travel_minutes[route[-1] if route else -1, station]
            if route[-1:] != [station] and arrival <= problem.budget_minutes:
                yield from routes([*route, station], arrival)

    solution, idle = Solution(problem), [[]] * (len(problem.capacities) - 1)
    feasible = [route for route in routes([], 0) if solution.adopt([route, *idle])]
    return min(
        solution.objective
        for each in itertools.product(feasible, repeat=len(idle) + 1)
        if solution.adopt(each)
    )


def test_vns_reaches_the_best_tours_of_an_exhaustive_search():
    sizes = [(5, 1, 75), (4, 2, 55)]
    problems = [random_problem(seed, *sizes[seed % 2]) for seed in range(100)]
    excess = np.array([solve(problem).objective - exhaustive_optimum(problem) for problem in problems])
    assert excess.min() > -1e-7
    assert (excess < 1e-7).sum() >= 95


def test_better_methods_find_better_tours():
    policies = "gch,pilot,gch-vnd,pilot-vnd,vns:iterations=30,grasp:iterations=8,static-vns:iterations=30"
    summary = compare(policies, env=ENV, split="validation", episodes=5).summary
    gch, pilot, gch_vnd, pilot_vnd, vns, grasp, static = summary["objective"]
    assert max(pilot, gch_vnd) < gch
    assert max(vns, grasp) < min(pilot_vnd, static)
    assert pilot_vnd < pilot


@pytest.mark.parametrize("change", [{"budget_minutes": 25}, {"targets": [0] * 8, "demand": np.zeros((8, 2))}])
def test_with_no_useful_tour_the_tours_are_empty(change):
    problem = dataclasses.replace(random_problem(0), **change)
    assert all(solve(problem, method, iterations=5).plan.tours == [[], [], []] for method in METHODS)


def test_a_time_limit_ends_the_search():
    assert solve(random_problem(0), time_limit=0.05).status is Status.TIME_LIMIT


def test_solve_prints_tours_also_when_interrupted(cli, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    whole = json.loads(cli("solve", "vns", "--set", "iterations=20", "--json")[1])
    assert whole["objective"] < whole["without_vehicles"]
    assert [tour[-1]["aboard"] for tour in whole["plan"]["tours"]] == [0, 0]
    monkeypatch.setattr(search, "SHAKES", [(interrupt, 1)])
    code, output, errors = cli("solve", "vns")
    assert (code, "interrupted" in errors) == (0, True)
    assert f"{solve_objective(cli, 'pilot-vnd'):.3f}" in output


def solve_objective(cli, method):
    return json.loads(cli("solve", method, "--json")[1])["objective"]


def test_replanning_beats_doing_nothing_in_truck_routing():
    nothing, vns = compare("nothing,vns:iterations=2", split="validation", episodes=2).summary["lost"]
    assert vns < nothing / 2
