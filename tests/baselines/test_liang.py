import itertools
import json

import numpy as np
import pytest

from bss_gym import InputWarning, load_scenario, make_policy
from bss_gym.baselines.liang.problem import Problem, Variant
from bss_gym.baselines.liang.rolling_model import RollingModel, RoutingInstance
from bss_gym.baselines.liang.solver import improve, solve, start_plan
from bss_gym.baselines.solving import milp
from bss_gym.baselines.solving.milp import Limits, Program
from bss_gym.baselines.solving.result import NoSolutionError, SearchEndedError, Status

from ..cities import city, compare, replay

SOLVERS = ["cbc", "highs"]


def tiny_problem(seed, stations, trucks, periods):
    random = np.random.default_rng(seed)
    rentals, returns = (random.random((2, periods, stations)) ** 2 * 4).round(1)
    travel = random.integers(1, 6, (stations, stations)) * 120 * (1 - np.eye(stations, dtype=np.int64))
    docks = random.integers(2, 4, stations)
    return Problem(
        np.arange(periods + 1) * 600, rentals, returns, docks, random.integers(0, docks + 1), 2,
        random.integers(0, 3, trucks), random.integers(0, stations, trucks), travel, 200,
    )  # fmt: skip


def period_outcome(problem, variant, t, bikes, loads, here, quantities, there):
    """Apply one period by the paper's equations. Return loss, bikes and loads, or None if it breaks one."""
    loads = tuple(load + quantity for load, quantity in zip(loads, quantities, strict=True))
    for load, quantity, *drive in zip(loads, quantities, here, there, strict=True):
        busy = abs(quantity) * problem.handling_seconds + problem.travel_seconds[tuple(drive)]
        late = busy > problem.edges[t + 1] - problem.edges[t] and variant.time_constraints != "none"
        if late or not 0 <= load <= problem.truck_capacity:
            return None
    loss, after = 0, []
    for s, docks in enumerate(problem.docks):
        left = bikes[s] - sum(
            quantity for quantity, station in zip(quantities, here, strict=True) if station == s
        )
        served_returns = min(problem.returns[t, s], docks - left + problem.rentals[t, s])
        served_rentals = min(problem.rentals[t, s], left + problem.returns[t, s])
        if min(served_rentals, served_returns) < -1e-9:
            return None
        loss += problem.rentals[t, s] - served_rentals + problem.returns[t, s] - served_returns
        after.append(round(left - served_rentals + served_returns, 9))
    return loss, tuple(after), loads


def checked_loss(problem, variant, plan):
    assert variant.free_places or plan.stations[0].tolist() == problem.truck_stations.tolist()
    for free, chosen, given, most in (
        (variant.free_loads, plan.truck_loads, problem.truck_loads, problem.truck_capacity),
        (variant.free_fill, plan.bikes, problem.bikes, problem.docks),
    ):
        assert free or chosen.tolist() == given.tolist()
        assert chosen.sum() == given.sum()
        assert ((chosen >= 0) & (chosen <= most)).all()
    bikes, loads, losses = plan.bikes, plan.truck_loads, []
    for t, here in enumerate(plan.stations):
        there = plan.stations[min(t + 1, len(plan.stations) - 1)]
        loss, bikes, loads = period_outcome(
            problem, variant, t, bikes, loads, here, plan.quantities[t], there
        )
        losses.append(loss)
    return sum(losses)


def exhaustive_optimum(problem, variant):
    def shares(free, given, most):
        every = itertools.product(*(range(top + 1) for top in np.broadcast_to(most, given.shape)))
        return [each for each in every if sum(each) == given.sum()] if free else [tuple(given)]

    trucks, capacity = len(problem.truck_loads), problem.truck_capacity
    places = list(itertools.product(range(len(problem.docks)), repeat=trucks))
    least = dict.fromkeys(
        itertools.product(
            shares(variant.free_fill, problem.bikes, problem.docks),
            shares(variant.free_loads, problem.truck_loads, capacity),
            places if variant.free_places else [tuple(problem.truck_stations)],
        ),
        0,
    )
    for t in range(len(problem.rentals)):
        before, least = least, {}
        for (bikes, loads, here), so_far in before.items():
            for quantities in itertools.product(range(-capacity, capacity + 1), repeat=trucks):
                for there in places if t + 1 < len(problem.rentals) else [here]:
                    if outcome := period_outcome(problem, variant, t, bikes, loads, here, quantities, there):
                        state = *outcome[1:], there
                        least[state] = min(least.get(state, np.inf), so_far + outcome[0])
    return min(least.values())


@pytest.mark.parametrize("free", list(itertools.product([False, True], repeat=3)))
@pytest.mark.parametrize("time_constraints", ["compact", "pairs", "none"])
@pytest.mark.parametrize("size", [(3, 1, 3), (2, 2, 2)])
def test_the_optimum_equals_exhaustive_search(size, time_constraints, free):
    problem, variant = tiny_problem([*free, len(time_constraints)], *size), Variant(time_constraints, *free)
    optimum = exhaustive_optimum(problem, variant)
    for solver, iterations in itertools.product(SOLVERS, (0, 20)):
        result = improve(problem, variant, Limits(solver, gap=0), start_plan(problem, iterations, 0))
        assert result.status is Status.OPTIMAL
        assert (result.objective, result.bound) == pytest.approx((optimum, optimum), abs=1e-4)
        assert checked_loss(problem, variant, result.plan) == pytest.approx(optimum)


def test_annealing_gives_feasible_plans_that_lose_far_less():
    problem = Problem.from_scenario(load_scenario("san-francisco").with_settings(trucks=2))
    idle, annealed = (
        checked_loss(problem, Variant(), start_plan(problem, count, 0)) for count in (1, 300_000)
    )
    assert annealed < idle / 5


@pytest.mark.slow
def test_a_model_too_large_is_solved_in_windows():
    problem = Problem.from_scenario(
        load_scenario("helsinki").with_settings(start="14:00", end="19:00", trucks=2)
    )
    with pytest.raises(NoSolutionError, match="too large"):
        solve(problem, iterations=0)
    result, start = solve(problem, iterations=1_000), start_plan(problem, 1_000, 0)
    assert result.status is Status.FEASIBLE
    assert result.objective == pytest.approx(checked_loss(problem, Variant(), result.plan))
    assert result.objective < 0.8 * checked_loss(problem, Variant(), start)


def test_the_policy_follows_its_plan_and_waits_for_each_period():
    rush = [(3600 + 60 * rider, 80_000, 2, 0) for rider in range(8)]
    env = replay(city([20, 20, 20], [rush], opening_fill=[0, 15, 0], end="08:00"))
    policy, ended, handled, lost = make_policy("milp:preset=paper", env), False, [], 0
    while not ended:
        now, here, action = env.view.now, env.view.trucks["station"][0], policy.act(None)
        _, reward, ended, _, _ = env.step(action)
        lost -= reward
        handled += [(now, here, action[0] - 20)] if action[0] != 20 else []
    plan = zip(
        range(21_600, 28_800, 1800), policy.plan.stations[:, 0], policy.plan.quantities[:, 0], strict=True
    )
    assert lost <= 1  # of the 8 riders
    assert handled == [visit for visit in plan if visit[2]]


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_rolling_model_equals_exhaustive_search_each_time_it_is_changed(solver):
    model, random = RollingModel(2, 2, 3, Limits(solver, gap=0)), np.random.default_rng(0)

    def gains(*shape):
        direction = random.choice([[1], [-1]], shape)[..., None, :] * np.array([[1], [-1]])
        slopes = direction * random.random((*shape, 1, 1)) - [0.1, 0.3]
        slopes[..., 1][random.random((*shape, 2)) < 0.3] = -np.inf
        return slopes

    def value(each, quantities, stops):
        worth, load = 0, each.load
        for slopes, quantity in zip(
            [each.here, *each.later[range(len(stops)), list(stops)]], quantities, strict=True
        ):
            worth, load = worth + slopes[int(quantity < 0), : abs(quantity)].sum(), load + quantity
            if not 0 <= load <= 2:
                return -np.inf
        drives = [
            each.first_drives[stops[0]] if stops else 0,
            each.later_drives[0][stops] if len(stops) > 1 else 0,
        ]
        return worth - sum(drives) - each.final_load_costs[load]

    for _ in range(10):
        each = RoutingInstance(
            int(random.integers(3)),
            gains(),
            gains(2, 3),
            random.random(3) / 3,
            random.random((1, 3, 3)) / 3,
            np.array([0.2, 0, 0.1]),
        )
        plans = [
            (quantities, stops)
            for count in range(3)
            for stops in itertools.permutations(range(3), count)
            for quantities in itertools.product(range(-2, 3), repeat=count + 1)
        ]
        quantities, stops = max(plans, key=lambda plan: value(each, *plan))
        assert model.solve(each)[:2] == (quantities[0], stops[0] if stops else None)


@pytest.mark.parametrize(("env", "policy"), [("TruckRouting", "milp-rolling"), ("FillLevel", "lp")])
def test_a_failing_solver_gives_safe_orders_that_are_counted(env, policy, monkeypatch):
    def fail(*arguments):
        raise SearchEndedError("No solution", Status.TIME_LIMIT)

    monkeypatch.setattr(Program, "solve", fail)
    with pytest.warns(InputWarning, match="No solution"):
        comparison = compare([policy, "nothing"], env=env, episodes=1, bound=False)
    failing, idle = comparison.episodes.to_dicts()
    assert (failing["fallbacks"], idle["fallbacks"]) == (failing["steps"], 0)
    assert failing["return"] > idle["return"] / 2
    assert f"{policy} took {failing['steps']} decisions without its solver" in str(comparison)


@pytest.fixture
def no_gurobi(monkeypatch):
    def missing(*arguments, **keywords):
        raise FileNotFoundError

    monkeypatch.setattr(milp.mip, "Model", missing)


@pytest.mark.usefixtures("no_gurobi")
def test_a_missing_solver(cli):
    code, output, errors = cli("solve", "milp", "--set", "solver=gurobi", "--set", "start_iterations=10")
    assert (code, output) == (2, "")
    assert "gurobi is not available" in errors
    code, output, errors = cli(
        "compare", "--episodes", 1, "--policies", "milp:solver=gurobi:start_iterations=10"
    )
    assert code == 0
    assert "without its solver" in output
    assert "follows its start solution" in errors


def test_solve_prints_the_plan_as_text_and_json(cli):
    arguments = (
        "solve",
        "milp",
        "--scenario",
        "synthetic-6",
        "--set",
        "end=09:00",
        "--set",
        "opening_fill=0.1",
    )
    facts = json.loads(cli(*arguments, "--json")[1])
    assert (
        facts["bound"] <= facts["objective"] == pytest.approx(facts["lost_rentals"] + facts["lost_returns"])
    )
    assert [stop["time"] for stop in facts["plan"]["tours"][0]] == [
        "06:00",
        "06:30",
        "07:00",
        "07:30",
        "08:00",
        "08:30",
    ]
    text = cli(*arguments)[1]
    assert f"{facts['objective']:.3f}" in text
    assert facts["plan"]["tours"][0][3]["name"] in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["simplex"], "Unknown method"),
        (["milp", "--env", "FillLevel"], "milp does not serve BSS/FillLevel-v0"),
        (["milp", "--set", "node=1"], "Did you mean 'nodes'"),
        (["milp", "--set", "solver=cplex"], "Unknown solver"),
        (["milp", "--time-limit", "0"], "time limit must be"),
        (
            ["milp", "--set", "start_iterations=0", "--set", "solver=highs", "--time-limit", "0.0001"],
            "within the time limit",
        ),
    ],
)
def test_solve_names_bad_input(cli, arguments, cause):
    code, output, errors = cli("solve", *arguments)
    assert (code, output) == (2, "")
    assert cause in errors
