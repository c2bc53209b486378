"""The paper's descent and shakes, on the objective of expected gain."""

from random import Random

from bss_gym.tours.arrays import PRESENT, TRIAL, Tours
from bss_gym.tours.plans import Routes, routes_of

from .expected_gain import LEAST_IMPROVEMENT, NEIGHBOURHOODS, RoutingInstance, take_trial
from .shaking import SHAKES, destroy


def best_tours(
    instance: RoutingInstance, tours: Tours, start: Routes, iterations: int, random: Random
) -> tuple[Routes, int]:
    """Return the best routes that are found from `start`, and the first vehicle's load before it leaves."""
    routes, least, turn = start, float("inf"), 0
    for _ in range(iterations + 1):
        _adopt(instance, tours, routes)
        _descend(instance, tours)
        turn += 1
        if (objective := tours.totals["objective"][0]) < least - LEAST_IMPROVEMENT:
            best, quantity = routes_of(tours), int(tours.routes["handled"][PRESENT, 0])
            least, turn = objective, 0
        routes, (move, strength) = [list(route) for route in best], SHAKES[turn % len(SHAKES)]
        move(routes, strength, random)
        if move is destroy and len(instance.stations):
            # A blind stop reaches tours that no descent leads to.
            min(routes, key=len).append(random.randrange(len(instance.stations)))
    return best, quantity


def _descend(instance: RoutingInstance, tours: Tours) -> None:
    turn = 0
    while turn < len(NEIGHBOURHOODS):
        turn = 0 if NEIGHBOURHOODS[turn](instance, tours) else turn + 1


def _adopt(instance: RoutingInstance, tours: Tours, routes: Routes) -> None:
    """Take on routes, less as many last stops as it takes to make them possible."""
    routes = [route[: tours.stops.shape[2]] for route in routes]
    while True:
        tours.changed[:] = True
        for vehicle, route in enumerate(routes):
            tours.routes["stops"][TRIAL, vehicle] = len(route)
            tours.stops["station"][TRIAL, vehicle, : len(route)] = route
        if take_trial(instance, tours):
            return
        max(routes, key=len).pop()
