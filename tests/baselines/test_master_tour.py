import itertools
import json
import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from bss_gym import load_scenario
from bss_gym.baselines.master_tour import build_problem, on_fresh_days, solve
from bss_gym.baselines.master_tour.annealing import Prices, anneal, fleet_euros
from bss_gym.baselines.master_tour.flows import cost_bound
from bss_gym.baselines.master_tour.network import RIDE, Network, rides_of
from bss_gym.baselines.master_tour.solution import empty_solution
from bss_gym.baselines.master_tour.solver import LIMITS, flows_on
from bss_gym.scenario.record import TRIP

EXACT = replace(LIMITS, nodes=100_000, gap=0)


def tiny(seed, stations=2, periods=5, trips=5):
    random = np.random.default_rng(seed)
    docks, places = random.integers(1, 4, stations), (stations + 1, stations + 1)
    arc_periods, arc_bikes = 1 + (random.random(places) < 0.2), random.integers(1, 3, places)
    arc_euros = random.integers(1, 4, places) / 2
    np.fill_diagonal(arc_periods, 1)
    np.fill_diagonal(arc_euros, 0)
    arc_bikes[:, -1] = 0
    network = Network(
        periods=periods,
        docks=docks,
        opening=random.integers(0, docks + 1),
        free_fill=seed % 2 == 1,
        bikes=int(docks.sum() - 1),
        tolerance=seed // 2 % 2,
        loads_take_docks=seed % 3 == 0,
        vehicles=1,
        capacity=2,
        budget=[math.inf, 14.0][seed % 5 == 4],
        vehicle_euros=3.0,
        bike_euros=random.choice([2.0, 3.5], periods + 1),
        arc_periods=arc_periods,
        arc_bikes=arc_bikes,
        arc_euros=arc_euros,
    )
    rides = np.ones(trips, RIDE)
    rides["origin"] = (random.random(trips) < 0.25) * random.integers(1, stations, trips)
    rides["destination"] = (rides["origin"] + random.integers(1, stations, trips)) % stations
    rides["depart"] = random.integers(periods // 2, periods, trips)
    rides["arrive"] = np.minimum(rides["depart"] + random.integers(1, 3, trips), periods)
    rides["weight"] = random.choice([1, 1, 2.5], trips)
    return network, rides


def checked_cost(network, rides, tours, loads, opening, served):
    """Follow equations (6) to (18) literally. Return the cost, or None where one is broken."""
    depot, last = len(network.docks), network.periods
    leaving, entering, carried_off, carried_in, handles = (Counter() for _ in range(5))
    cost = network.vehicle_euros * len(tours)
    for tour, carried in zip(tours, loads, strict=True):
        if (tour[0], tour[-1], carried[0], carried[-2]) != ((depot, 0), (depot, last), 0, 0):
            return None
        for tail, head, load in zip(tour, tour[1:], carried, strict=False):
            if (
                head[1] - tail[1] != network.arc_periods[tail[0], head[0]]
                or not 0 <= load <= network.capacity
            ):
                return None
            carried_off[tail] += load
            carried_in[head] += load
            handles[head] += network.arc_bikes[tail[0], head[0]]
            cost += network.arc_euros[tail[0], head[0]]
    for node, most in handles.items():
        if abs(carried_off[node] - carried_in[node]) > most:
            return None
        cost += abs(carried_off[node] - carried_in[node]) * network.bike_euros[node[1]]
    for origin, depart, destination, arrive, _ in itertools.compress(rides.tolist(), served):
        leaving[origin, depart] += 1
        entering[destination, arrive] += 1
    for station, docks in enumerate(network.docks):
        present = opening[station]  # I
        for time in range(last):
            staying = present - leaving[station, time] - carried_off[station, time]  # β
            present = staying + entering[station, time + 1] + carried_in[station, time + 1]
            if (
                staying < 0
                or present - (not network.loads_take_docks) * carried_in[station, time + 1] > docks
            ):
                return None
        if abs(present - opening[station]) > network.tolerance or not 0 <= opening[station] <= docks:
            return None
    filled = sum(opening) <= network.bikes if network.free_fill else list(opening) == list(network.opening)
    return cost if filled and len(tours) <= network.vehicles and cost <= network.budget + 1e-6 else None


def confirm(plan):
    cost = checked_cost(plan.network, plan.rides, plan.tours, plan.loads, plan.opening, plan.served)
    assert cost == pytest.approx(plan.cost)
    levels = plan.fill_levels()
    assert ((levels >= 0) & (levels <= plan.network.docks[:, None])).all()


def every_tour(network, tour, loads):
    (place, time), depot = tour[-1], len(network.docks)
    if time == network.periods and place == depot and loads[-1] == 0:
        yield tour, loads
    for head in range(depot + 1) if time < network.periods else ():
        for load in range(network.capacity + 1):
            if abs(load - loads[-1]) <= network.arc_bikes[place, head]:
                yield from every_tour(
                    network, [*tour, (head, time + network.arc_periods[place, head])], [*loads, load]
                )


def exhaustive(network, rides):
    """Return the least cost for each (lost weight, lost trips) that any plan has."""
    fleets = {(): (0, [], [])}
    for tour, loads in every_tour(network, [(len(network.docks), 0)], [0]):
        effect = tuple(
            (node, before, after)
            for node, before, after in zip(tour[1:], loads, loads[1:], strict=False)
            if before or after
        )
        driving = sum(network.arc_euros[tail[0], head[0]] for tail, head in itertools.pairwise(tour))
        if driving < fleets.get(effect, [math.inf])[0]:
            fleets[effect] = driving, [tour], [loads]
    fills = (
        list(itertools.product(*(range(docks + 1) for docks in network.docks)))
        if network.free_fill
        else [network.opening]
    )
    least = {}
    for served in itertools.product([False, True], repeat=len(rides)):
        lost = rides["weight"][~np.array(served)].sum(), served.count(False)
        for (_, tours, loads), opening in itertools.product(fleets.values(), fills):
            if (cost := checked_cost(network, rides, tours, loads, opening, served)) is not None:
                least[lost] = min(cost, least.get(lost, math.inf))
    return least


@pytest.mark.parametrize("seed", range(12))
def test_the_full_model_equals_exhaustive_search(seed):
    network, rides = tiny(seed)
    least = exhaustive(network, rides)
    best = min((weight, cost) for (weight, _), cost in least.items())
    fewest = min(count for _, count in least)
    cheapest = min(cost for (_, count), cost in least.items() if count <= fewest + seed % 2)
    level = 1 - min(fewest + seed % 2, len(rides)) / len(rides)
    for solver in ("cbc", "highs"):
        # Without iterations the search finds nothing, so the full model is on its own.
        arguments = {"model": "full", "iterations": 0, "limits": replace(EXACT, solver=solver)}
        result, saving = (solve(network, [rides], goal, **arguments) for goal in (None, level))
        assert (result.plan.lost, result.plan.cost, saving.objective) == pytest.approx((*best, cheapest))
        assert result.status == saving.status == "optimal"
        confirm(result.plan)
        confirm(saving.plan)

    searched = solve(network, [rides], iterations=20_000)
    confirm(searched.plan)
    assert searched.bound <= best[0] <= searched.objective
    if cheapest:
        counted = rides.copy()
        counted["weight"] = 1
        assert network.vehicle_euros < cost_bound(network, counted, fewest + seed % 2, EXACT) <= cheapest


def test_vehicles_matter_in_the_tiny_cases():
    assert (
        sum(
            bool(solve(network, [rides], iterations=5_000).plan.tours)
            for network, rides in map(tiny, range(12))
        )
        >= 5
    )


@pytest.mark.parametrize("seed", range(6))
def test_plans_of_several_vehicles_hold(seed):
    network, rides = tiny(seed, stations=4, periods=10, trips=30)
    network = network._replace(vehicles=3, budget=network.budget * 4)
    plans = [solve(network._replace(vehicles=count), [rides], iterations=20_000).plan for count in (0, 3)]
    assert plans[1].lost < plans[0].lost
    confirm(plans[1])


@pytest.mark.parametrize("seed", range(6))
def test_the_search_keeps_its_books(seed):
    """After many moves, its sums are those of the checker, and no excess means that every equation holds."""
    network, rides = tiny(seed, stations=4, periods=12, trips=30)
    network = network._replace(vehicles=1, budget=math.inf)
    solution = empty_solution(network, [rides, rides[:20]], 1)
    for heat, price in ((0.5, 0.7), (0.1, 2.0), (4.0, 30.0), (0.3, 30.0)):
        anneal(network, solution, Prices(heat, price, 0.02), seed, 30_000)
    for day, totals in enumerate(solution.days):
        stops, tour, loads = solution.stops[0, : solution.lengths[0]].tolist(), [(4, 0)], [0]
        for (tail, left), (head, due), load in zip(
            stops, stops[1:], solution.loads[0, day, 1:], strict=False
        ):
            before = loads[-1]
            for time in range(left + network.arc_periods[tail, head], due + 1):
                later = (due - time) * network.arc_bikes[head, head]
                tour.append((head, time))
                loads.append(load - np.clip(load - before, -later, later))
        own, served = solution.rides[day, : totals["rides"]], np.arange(totals["rides"]) >= totals["dropped"]
        opening = solution.balances["needs"][day] if network.free_fill else network.opening
        cost = checked_cost(network, own, [tour], [loads], opening, served)
        assert totals["lost"] == pytest.approx(own["weight"][~served].sum())
        if totals["excess"] == 0 and totals["needs"] <= network.bikes:
            assert cost == pytest.approx(fleet_euros(network, solution) + totals["handling_euros"])
        else:
            assert cost is None
    assert (solution.days["excess"] == 0).any()


def test_the_network_of_the_paper():
    city = load_scenario("san-francisco")
    problem = build_problem(city, preset="paper")
    network, metres = problem.network, city.distance_km[0, 5] * 1000
    assert network.arc_periods[0, 5] == math.ceil(metres / 900)
    assert network.arc_bikes[0, 5] == (900 - round(metres) % 900) // 60
    assert network.arc_euros[0, 5] == pytest.approx(metres / 2000)
    assert (network.periods, network.arc_bikes[3, 3], network.arc_periods[3, 3]) == (96, 15, 1)
    assert np.flatnonzero(network.bike_euros == 2).tolist() == list(range(8 * 4 + 1, 17 * 4 + 1))
    days = problem.days(0, 20)
    assert np.mean([len(rides) for rides in days]) == pytest.approx(824, abs=20)
    levels = [flows_on(network, rides, []).service_level for rides in days]
    assert np.mean(levels) == pytest.approx(0.9017, abs=0.015)


def test_trips_take_whole_periods_and_end_with_the_day():
    trips = np.array([(3600, 3601, 0, 1), (4499, 6400, 1, 0), (7000, 90_000, 0, 0)], TRIP)
    assert rides_of(trips, (3600, 7200), 900)[["depart", "arrive"]].tolist() == [(0, 1), (0, 2), (3, 4)]
    assert rides_of(trips, (3600, 7100), 900)[["depart", "arrive"]].tolist() == [(0, 1), (0, 2), (2, 3)]
    problem = build_problem(
        load_scenario("synthetic-8"), start="07:00", end="10:01", period_minutes=60, trips_per_day=448
    )
    assert (problem.network.periods, problem.scenario.settings.demand_scale) == (3, pytest.approx(2))


@pytest.mark.slow
def test_tours_for_several_days_do_better_on_fresh_ones():
    problem = build_problem(
        load_scenario("synthetic-12"), preset="paper", trips_per_day=500, period_minutes=30
    )
    means = []
    for days, goal in ((1, 0.97), (6, None)):
        plan = solve(problem.network, problem.days(0, days), goal, model="none", iterations=200_000).plan
        confirm(plan)
        means.append(on_fresh_days(problem, plan.tours, 8).service_levels.mean())
    assert on_fresh_days(problem, [], 8).service_levels.mean() < means[0] < means[1]


def solved(cli, *settings, more=()):
    words = [word for setting in settings for word in ("--set", setting)]
    code, output, errors = cli("solve", "master-tour", "--json", *words, *more)
    assert code == 0, errors
    return json.loads(output), errors


def test_solve_prints_a_timetable_within_the_budget(cli):
    facts, _ = solved(cli, "preset=paper", "budget=150", "iterations=40000", "model=none", "fresh_days=2")
    (stops,) = facts["plan"]["tours"]
    assert 100 < facts["cost"] <= 150
    assert 0.9 < facts["service_level"] == 1 - facts["objective"] / facts["trips"]
    assert 0.85 < facts["fresh_service_level"] < 1
    assert [stop["name"] for stop in (stops[0], stops[-1])] == ["depot", "depot"]
    assert list(itertools.accumulate(stop["quantity"] for stop in stops)) == [
        stop["aboard"] for stop in stops
    ]
    assert sum(abs(stop["quantity"]) for stop in stops) == facts["bikes_handled"]


@pytest.mark.parametrize("setting", ["budget=24", "vehicles=0", "trips_per_day=0"])
def test_without_a_vehicle_the_plan_is_optimal(cli, setting):
    facts, _ = solved(cli, "preset=paper", setting)
    assert (facts["plan"]["tours"], facts["cost"], facts["status"]) == ([], 0, "optimal")


def test_a_time_limit_gives_the_best_plan_and_says_so(cli):
    facts, errors = solved(cli, "service_level=1", "iterations=1000000000", more=["--time-limit", 0.5])
    assert facts["status"] == "time_limit"
    assert "time limit" in errors
    facts, errors = solved(cli, "service_level=1", more=["--time-limit", 0.001])
    assert (facts["status"], facts["bound"]) == ("time_limit", None)
    assert "The best reaches" in errors


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--scenario helsinki --set model=full", "vehicle arcs.*model=reduced"),
        ("--scenario helsinki --set period_minutes=1", "larger period_minutes"),
        ("--set trips_per_day=103000", "smaller trips_per_day"),
        ("--set service_level=97", "service_level must be"),
        ("--set service_level=1 --set vehicles=0", "The best reaches 0.[678]"),
        ("--set service_level=0.9 --set days=2", "leave out days"),
        ("--set preset=papers", "Did you mean 'paper'"),
        ("--set weights=[1,2]", "weights must have shape"),
        ("--set bikes=3", "needs free_fill"),
        ("--set truck_load=3", "Unknown setting"),
        ("--set budget=-1", "budget must be"),
    ],
)
def test_bad_input_names_its_cause(cli, arguments, cause):
    code, output, errors = cli("solve", "master-tour", *arguments.split())
    assert (code, output) == (2, "")
    assert re.search(cause, errors)
