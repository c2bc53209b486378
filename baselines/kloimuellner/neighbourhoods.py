"""The seven neighbourhoods of the descent. Each sweeps once, takes every move that improves, and says if any did."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bss_gym._jit.compiled import Bool, Float, Int, fixed_types, inlined, kernel
from bss_gym.tours.arrays import PICKUP, PRESENT, Instance, Tours
from bss_gym.tours.events import ROUNDING, follow
from bss_gym.tours.trials import add_stop, add_stops, node, rewrite, take_if_below

LEAST_IMPROVEMENT = 1e-8
LONGEST_OR_MOVE = 3

Sweep = Callable[[Any, Tours], bool]


def neighbourhoods(take_if_better: Callable[..., bool], is_unbalanced: Callable[..., bool]) -> list[Sweep]:
    """Return them in the paper's order, for any objective. Its instance needs `stations`, `travel` and `budget`."""

    @fixed_types
    @kernel
    def remove_station(instance: Any, tours: Tours) -> bool:
        improved = False
        for vehicle in range(len(tours.changed)):
            for place in range(_length(tours, vehicle) - 1, -1, -1):
                _replace_part(tours, vehicle, place, place + 1, -1)
                improved |= take_if_better(instance, tours)
        return improved

    @fixed_types
    @kernel
    def two_opt(instance: Any, tours: Tours) -> bool:
        """Reverse a part of a route."""
        improved = False
        for vehicle in range(len(tours.changed)):
            length = _length(tours, vehicle)
            for first in range(length):
                for last in range(first + 1, length):
                    rewrite(tours, vehicle)
                    add_stops(tours, vehicle, vehicle, 0, first)
                    add_stops(tours, vehicle, vehicle, last, first - 1)
                    add_stops(tours, vehicle, vehicle, last + 1, length)
                    improved |= take_if_better(instance, tours)
        return improved

    @fixed_types
    @kernel
    def two_opt_star(instance: Any, tours: Tours) -> bool:
        """Let two routes exchange their ends."""
        improved = False
        for one in range(len(tours.changed)):
            for other in range(one + 1, len(tours.changed)):
                for cut in range(_length(tours, one) + 1):
                    for other_cut in range(_length(tours, other) + 1):
                        if cut <= _length(tours, one) and other_cut <= _length(tours, other):
                            _join(tours, one, cut, other, other_cut)
                            _join(tours, other, other_cut, one, cut)
                            improved |= take_if_better(instance, tours)
        return improved

    @fixed_types
    @kernel
    def bring_in_stations(instance: Any, tours: Tours, replaced: int) -> bool:
        improved = False
        for station in range(len(instance.stations)):
            if not is_unbalanced(instance, tours, station):
                continue
            for vehicle in range(len(tours.changed)):
                for place in range(_length(tours, vehicle) + 1 - replaced):
                    before = node(instance, tours, vehicle, place - 1)
                    after = node(instance, tours, vehicle, place + replaced)
                    extra = instance.travel[before, station] + instance.travel[station, after]
                    for leg in range(place, place + replaced + 1):
                        extra -= _leg(instance, tours, vehicle, leg - 1, leg)
                    if _fits(instance, tours, vehicle, extra):
                        _replace_part(tours, vehicle, place, place + replaced, station)
                        improved |= take_if_better(instance, tours)
        return improved

    @fixed_types
    @kernel
    def swap_parts(instance: Any, tours: Tours, short: bool) -> bool:
        """Let two neighbouring parts of a route change places: in or-opt one is short, and in 3-opt neither."""
        improved = False
        for vehicle in range(len(tours.changed)):
            length = _length(tours, vehicle)
            for first in range(length):
                for middle in range(first + 1, length):
                    for stop in range(middle + 1, length + 1):
                        if (min(middle - first, stop - middle) <= LONGEST_OR_MOVE) != short:
                            continue
                        extra = 0.0
                        for cut, joined in ((first, middle), (stop, first), (middle, stop)):
                            old = _leg(instance, tours, vehicle, cut - 1, cut)
                            extra += _leg(instance, tours, vehicle, cut - 1, joined) - old
                        if _fits(instance, tours, vehicle, extra):
                            rewrite(tours, vehicle)
                            for part in ((0, first), (middle, stop), (first, middle), (stop, length)):
                                add_stops(tours, vehicle, vehicle, part[0], part[1])
                            improved |= take_if_better(instance, tours)
        return improved

    return [
        remove_station,
        lambda instance, tours: bring_in_stations(instance, tours, 0),  # insert
        two_opt,
        lambda instance, tours: bring_in_stations(instance, tours, 1),  # replace
        lambda instance, tours: swap_parts(instance, tours, True),  # or-opt
        two_opt_star,
        lambda instance, tours: swap_parts(instance, tours, False),  # 3-opt
    ]


@inlined
def _is_unbalanced(instance: Instance, tours: Tours, station: int) -> bool:
    """Return whether the present tours leave a whole bike that is worth moving."""
    outcome = follow(instance, tours, station, len(tours.changed), np.inf)
    kind = instance.stations[station].kind
    lost = outcome.lost_returns if kind == PICKUP else outcome.lost_rentals
    return kind != 0 and lost + outcome.off_target + ROUNDING >= 1


@inlined
def _replace_part(tours: Tours, vehicle: int, first: int, stop: int, station: int) -> None:
    """Write the route with a station, or with nothing for -1, in place of a part."""
    rewrite(tours, vehicle)
    add_stops(tours, vehicle, vehicle, 0, first)
    if station >= 0:
        add_stop(tours, vehicle, station)
    add_stops(tours, vehicle, vehicle, stop, _length(tours, vehicle))


@inlined
def _join(tours: Tours, vehicle: int, cut: int, source: int, source_cut: int) -> None:
    rewrite(tours, vehicle)
    add_stops(tours, vehicle, vehicle, 0, cut)
    add_stops(tours, vehicle, source, source_cut, _length(tours, source))


@inlined
def _take_if_better(instance: Instance, tours: Tours) -> bool:
    return take_if_below(instance, tours, tours.totals[0].objective - LEAST_IMPROVEMENT)


@inlined
def _length(tours: Tours, vehicle: int) -> Int:
    return np.int64(tours.routes[PRESENT, vehicle].stops)


@inlined
def _leg(instance: Instance, tours: Tours, vehicle: int, origin: int, destination: int) -> Float:
    row, column = node(instance, tours, vehicle, origin), node(instance, tours, vehicle, destination)
    return instance.travel[row, column]


@inlined
def _fits(instance: Instance, tours: Tours, vehicle: int, extra_minutes: float) -> Bool:
    """Most moves overrun the budget, and this spares writing them down."""
    return tours.routes[PRESENT, vehicle].minutes + extra_minutes <= instance.budget + ROUNDING


NEIGHBOURHOODS = neighbourhoods(_take_if_better, _is_unbalanced)
