import dataclasses

import numpy as np
import pytest

from bss_gym import InputError
from bss_gym.tours.arrays import Weights
from bss_gym.tours.plans import Solution, plan_routes
from bss_gym.tours.problem import TourProblem

from .problems import checked_objective, random_problem


@pytest.mark.parametrize("seed", range(20))
def test_incremental_evaluation_equals_full_evaluation_and_a_time_grid(seed):
    problem, random = random_problem(seed, stations=4 + seed, under_way=seed % 2), np.random.default_rng(seed)
    solution, adopted = Solution(problem), 0
    for _ in range(60):
        routes = solution.routes
        for vehicle in random.choice(3, random.integers(1, 3), replace=False):
            routes[vehicle] = random.integers(len(problem.docks), size=random.integers(6)).tolist()
        if solution.adopt(routes):
            adopted += 1
            fresh = plan_routes(problem, routes)
            assert solution.plan() == fresh
            assert solution.objective == pytest.approx(fresh.objective, abs=1e-9)
            if adopted % 10 == 1:
                assert checked_objective(problem, fresh) == pytest.approx(fresh.objective, abs=1e-4)
    assert adopted >= 5


def test_loads_follow_the_slacks():
    """Station 0 overflows by 4 and ends 2 above its target. Station 1 runs 3 short, and is on target."""
    travel = [[0, 10, 10], [10, 0, 10], [10, 10, 0]]
    problem = TourProblem(
        [10, 10], [8, 2], [8, 0], [[0, 0, -6], [0, 0, 5]], travel, [20], 60, Weights(1, 1, 0, 0)
    )
    assert plan_routes(problem, [[]]).objective == 4 + 2 + 3
    assert plan_routes(problem, [[0, 1]]).tours == [[(0, 10, 3), (1, 20, -3)]]
    out = dataclasses.replace(problem, start_minutes=[[10, 10]], start_loads=[0])
    assert plan_routes(out, [[0, 1]]).tours == [[(0, 10, 6), (1, 20, -3)]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"travel_minutes": -np.ones((9, 9))}, "travel_minutes must hold numbers from 0"),
        ({"travel_minutes": np.zeros((9, 9))}, "must be above zero"),
        ({"targets": [99] * 8}, r"targets\[0\] is 99, above"),
        ({"budget_minutes": 0}, "budget_minutes must be"),
        ({"demand": np.ones((8, 3))}, "first is zero"),
        ({"capacities": []}, "number of vehicles"),
        ({"start_loads": [0, 0, 0]}, "go together"),
    ],
)
def test_impossible_problems_name_their_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        dataclasses.replace(random_problem(0), **change)


@pytest.mark.parametrize("routes", [[[0]], [[8], [], []], [[0, 0], [], []], [[0, 1] * 50, [], []]])
def test_impossible_routes_are_refused(routes):
    with pytest.raises(InputError):
        plan_routes(random_problem(0), routes)
