"""Tended loss, the gains of visits and the value of tours, each against matrices or enumeration."""

import itertools
from random import Random

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from scipy.linalg import expm

from bss_gym.baselines.kloimuellner.expected_gain import RoutingInstance
from bss_gym.baselines.kloimuellner.gain_search import best_tours
from bss_gym.forecast.expected_loss import expected_loss
from bss_gym.forecast.flows import Flows
from bss_gym.scenario.synthetic import synthetic_city
from bss_gym.simulator.city import build_city
from bss_gym.tours.arrays import new_tours, select_tours
from bss_gym.tours.plans import one_of
from bss_gym.value.arrival import find_around, gains_by_quarter, gains_on_arrival
from bss_gym.value.costs import Costs
from bss_gym.value.table import station_values
from bss_gym.value.tended_loss import tended_loss
from bss_gym.value.visits import DELIVERY, PICKUP, best_visit

DOCKS = np.array([4, 6], np.int32)
FLOWS = Flows(*np.random.default_rng(0).uniform(0, 2, (2, 6, 2)))


def quarter(at, station):
    """Return the probabilities of the levels after a quarter, and the loss in it, by the level before it."""
    out, back, levels = FLOWS.rentals[at, station], FLOWS.returns[at, station], DOCKS[station] + 1
    rates = np.zeros((levels + 1, levels + 1))
    rates[:-1, :-1] = out * np.eye(levels, k=-1) + back * np.eye(levels, k=1)
    rates -= np.diag(rates.sum(axis=1))
    rates[[0, -2], -1] = out, back
    return expm(rates)[:-1, :-1], expm(rates)[:-1, -1]


def test_tended_loss_equals_a_calculation_with_matrices():
    visits, losses = np.array([1.0, 0, 3, 0.5, 2, 1]), [np.zeros(docks + 1) for docks in DOCKS]
    table = tended_loss(FLOWS, DOCKS, visits, 0.1)
    for at in reversed(range(6)):
        losses = [
            quarter(at, station)[0] @ loss + quarter(at, station)[1] for station, loss in enumerate(losses)
        ]
        moves = [abs(np.subtract.outer(*[np.arange(len(loss))] * 2)) for loss in losses]
        gains = [loss - (loss + 0.1 * moved).min(axis=1) for loss, moved in zip(losses, moves, strict=True)]
        claims = sum(np.sqrt(gain).mean() for gain in gains)
        for loss, gain in zip(losses, gains, strict=True):
            odds = visits[at] * np.sqrt(gain) / claims
            loss -= gain * odds / (1 + odds) / 2
        assert table.values[at] == pytest.approx(np.concatenate(losses), abs=1e-4)
    untended = tended_loss(FLOWS, DOCKS, 0 * visits, 0.1).values
    assert untended == pytest.approx(expected_loss(FLOWS, DOCKS, 24).values, abs=1e-5)


def test_a_visit_s_gain_is_the_mean_over_the_levels_that_it_may_find():
    table, gains = expected_loss(FLOWS, DOCKS, 1), np.empty((1, 3, 3))
    values = station_values(FLOWS, table)
    gains_by_quarter(values, 0.05, np.array([1]), np.array([0, 5]), 900, gains, np.zeros((4, 11)))
    probabilities = np.eye(7)[5]
    for step in range(3):
        loss = table.values[1 + step, 5:]
        empty, full = (loss[end] + max(loss[end] - loss[inner], 0) + 0.1 for end, inner in ((0, 1), (-1, -2)))
        unloading, loading = (
            probabilities @ (loss - [*loss[1:], full]),
            probabilities @ (loss - [empty, *loss[:-1]]),
        )
        assert gains[0, step] == pytest.approx([unloading - 0.05, 0, loading - 0.05], abs=1e-3)
        probabilities = probabilities @ quarter(1 + step, 1)[0]


@pytest.mark.parametrize("level", [-9.0, -0.5, 0.0, 2.3, 6.0, 7.2, 30.0])
def test_the_quick_gain_is_a_mean_over_three_levels_between_two_quarters(level):
    table, gains, scratch = expected_loss(FLOWS, DOCKS, 1), np.empty(5), np.zeros((4, 15))
    find_around(level, 1.4, 6, 2, scratch)
    gains_on_arrival(station_values(FLOWS, table), 1, 1200, 0.05, None, gains, scratch)
    loss = make_interp_spline(range(7), np.average(table.values[1:3, 5:], 0, [2, 1]), k=1)
    found, quantities = level + np.array([-1.4, 0, 0, 1.4])[:, None], np.arange(-2, 3)
    expected = (loss(found) - loss(found - quantities)).mean(axis=0) - 0.05 * abs(quantities)
    assert gains == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("load", [None, 0, 3, 5])
def test_the_best_visit_has_the_highest_rate_of_all_quantities(load):
    city = build_city(synthetic_city(3, 0))._replace(truck_capacity=5, handling_seconds=40)
    losses, costs = (
        np.float32(0.1 * (np.arange(13) - 6.3) ** 2),
        Costs(0.02 * (np.arange(6) - 2) ** 2, 0.05, 0.0),
    )
    for bikes, (kind, sign) in itertools.product(range(13), [(PICKUP, 1), (DELIVERY, -1)]):
        rates = {0: 0.0}
        for moved in range(1, 6):
            left, aboard = bikes - sign * moved, 0 if load is None else load + sign * moved
            if 0 <= left <= 12 and 0 <= aboard <= 5:
                pull = 0 if load is None else costs.loads[load] - costs.loads[aboard]
                gain = losses[bikes] - losses[left] + pull - 0.05 * moved - 0.3
                rates[moved] = gain / (100 + 40 * moved)
        rate, moved = best_visit(city, costs, losses, bikes, load, kind, 100, 0.3)
        assert rate == pytest.approx(max(rates.values()), abs=1e-7)
        assert rate == 0 or moved == max(rates, key=rates.get)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_best_tours_and_load_of_an_exhaustive_one(seed):
    random, stations, vehicles = np.random.default_rng(seed), 4, 1 + seed % 2
    places, quantities = stations + vehicles, np.arange(-2, 3)
    gains = random.normal(size=(places, 1)) * quantities - 0.1 * quantities**2
    drives, fares = random.uniform(100, 600, (places, stations)), random.uniform(0, 0.2, (places, stations))
    loads, free, ending = random.integers(0, 3, vehicles), [0, 200][:vehicles], np.array([0.1, 0.3, 0.0])
    instance = RoutingInstance(
        900.0, np.arange(stations), np.pad(drives, ((0, 0), (0, 1))), drives, fares, np.repeat(gains[:, None], 2, axis=1),
        np.zeros((places, 2), np.int64), loads, np.array([(each, 1e6) for each in free], float), ending, 60.0, 1500.0,
        np.exp(-np.arange(3) * 60 / 1500), np.zeros((3, 5)),
    )  # fmt: skip

    def best_loads(vehicle, route):
        path, options = [stations + vehicle, *route], [(-np.inf, 0)]
        for aboard in itertools.product(range(3), repeat=len(path)):
            time, value, moves = free[vehicle], 0.0, np.diff([loads[vehicle], *aboard])
            for place, moved, following in itertools.zip_longest(path, moves, route):
                value += np.exp(-time / 1500) * gains[place, 2 + moved]
                time += 60 * abs(moved)
                if following is not None:
                    value -= np.exp(-time / 1500) * fares[place, following]
                    time += drives[place, following]
            if drives[path[:-1], list(route)].sum() <= 900:
                options.append((value + np.exp(-time / 1500) * ending[aboard[-1]], moves[0]))
        return max(options)

    routes = [route for count in range(4) for route in itertools.permutations(range(stations), count)]
    values = [{route: best_loads(vehicle, route) for route in routes} for vehicle in range(vehicles)]
    plans = [
        plan
        for plan in itertools.product(routes, repeat=vehicles)
        if len({*sum(plan, ())}) == len(sum(plan, ()))
    ]
    best = max(plans, key=lambda plan: sum(own[route][0] for own, route in zip(values, plan, strict=True)))
    tours = one_of(select_tours, new_tours(1, places, vehicles, 3))
    found = best_tours(instance, tours, [[] for _ in range(vehicles)], 60, Random(0))
    assert found == (list(map(list, best)), values[0][best[0]][1])
