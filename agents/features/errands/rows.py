"""The row of each stop, and of each change of the load."""

import numpy as np

from bss_gym._jit.compiled import Float, inlined, kernel
from bss_gym.clock import MINUTE
from bss_gym.simulator.trucks import free_at

from ..featurizer import HINT, LEAST_HINT, Features, Flags, Whole
from ..scales import SPAN, scaled
from .burden import burden_of
from .columns import (
    AHEAD_OF_STAYING,
    BEHIND_BEST,
    CHANGE,
    CHANGES,
    DELIVERIES_NEARBY,
    DELIVERY_RATE,
    DRIVE,
    FARE,
    FEW_BIKES,
    FEW_DOCKS,
    FILL,
    FIRST_GAIN,
    FIRST_QUANTITY,
    FLOW_MINUTES,
    FLOWS,
    FREE_GAIN,
    FREE_QUANTITY,
    GAIN_HERE,
    HANDLES_NONE,
    IS_UNCHANGED,
    LEFT_ABOARD,
    LEFT_DOCKED,
    LOAD_AFTER,
    NEXT_TRUCK,
    PICKUP_RATE,
    PICKUPS_NEARBY,
    QUANTITY,
    REGRET,
    REMOTENESS,
    RIPENING,
    SEQUEL_VALUE,
    SHIFT,
    STAYS,
    STOP_GAIN,
    STOP_QUANTITY,
    URGENCY,
)
from .outlook import flow
from .situation import HERE, NEXT, SEQUEL, Scratch, Situation, fare
from .terrain import Terrain
from .values import best_quantity, free_visit, weight_after

# A hint falls by one for so many riders, and for so much of the best errand's value.
LEAST_SCALE, VALUE_SCALE, LOAD_SCALE = 0.01, 0.01, 0.25
BIKES = 8  # A quantity of so many shows as one.


@kernel
def describe_stops(
    terrain: Terrain,
    seen: Situation,
    scratch: Scratch,
    stations: Whole,
    quantities: Whole,
    best: int,
    rows: Features,
) -> None:
    for stop in range(len(stations)):
        row, behind = rows[stop], scratch.values[stop] - scratch.values[best]
        row[HINT], row[BEHIND_BEST] = max(behind / _scale(scratch, best), LEAST_HINT), 2 * scaled(behind)
        row[AHEAD_OF_STAYING] = scaled(scratch.values[stop] - scratch.values[HERE])
        row[STAYS], row[DRIVE] = stop == HERE, min(scratch.drives[stop] / SPAN, 4)
        row[FARE] = 2 * scaled(fare(terrain, stations[HERE], stations[stop]))
        _describe_errand(terrain, seen, scratch, stop, quantities[stop], row)
        _describe_free_visit(terrain, scratch, stop, row)
        _describe_station(terrain, seen, scratch, stations[stop], row)
    _describe_neighbours(terrain, stations, rows)


@inlined
def _scale(scratch: Scratch, best: int) -> Float:
    return LEAST_SCALE + VALUE_SCALE * abs(scratch.values[best])


@inlined
def _describe_errand(
    terrain: Terrain, seen: Situation, scratch: Scratch, stop: int, first: int, row: Features
) -> None:
    capacity, load = terrain.city.truck_capacity, seen.state.trucks[seen.state.clock.truck].load + first
    row[FIRST_QUANTITY], row[FIRST_GAIN] = first / BIKES, scaled(scratch.gains[NEXT, HERE, capacity + first])
    if stop != HERE:
        quantity = best_quantity(scratch, NEXT, stop, load, 1.0, scratch.leaving[stop])[0]
        load += quantity
        row[STOP_QUANTITY], row[STOP_GAIN] = (
            quantity / BIKES,
            scaled(scratch.gains[NEXT, stop, capacity + quantity]),
        )
        row[SEQUEL_VALUE] = scaled(scratch.leaving[stop, load] - scratch.ending[load])
    row[LOAD_AFTER] = 2 * load / capacity - 1


@inlined
def _describe_free_visit(terrain: Terrain, scratch: Scratch, stop: int, row: Features) -> None:
    rate, quantity = free_visit(terrain, scratch, NEXT, stop)
    capacity = terrain.city.truck_capacity
    gain = scratch.gains[NEXT, stop, capacity + quantity]
    row[PICKUP_RATE if quantity > 0 else DELIVERY_RATE] = scaled(rate * SPAN)
    row[FREE_QUANTITY], row[FREE_GAIN] = quantity / BIKES, scaled(gain)
    if stop != HERE:
        later = min(max(quantity, scratch.ranges[SEQUEL, stop, 0]), scratch.ranges[SEQUEL, stop, 1])
        row[RIPENING] = 2 * scaled(scratch.gains[SEQUEL, stop, capacity + later] - gain)


@inlined
def _describe_station(
    terrain: Terrain, seen: Situation, scratch: Scratch, station: int, row: Features
) -> None:
    city, state = terrain.city, seen.state
    now, bikes, docks = state.clock.now, scratch.bikes[station], city.docks[station]
    row[FILL], row[FEW_BIKES], row[FEW_DOCKS] = (
        2 * bikes / docks - 1,
        4 / (bikes + 4),
        4 / (docks - bikes + 4),
    )
    row[URGENCY] = 2 * scaled(burden_of(terrain, seen, seen.outlook.credits, station, bikes))
    row[SHIFT] = scaled(seen.shifts[station])
    remoteness = seen.outlook.remoteness
    row[REMOTENESS] = scaled(
        (remoteness[station] - remoteness[state.trucks[state.clock.truck].station]) / SPAN
    )
    for span, minutes in enumerate(FLOW_MINUTES):
        for kind in range(2):
            riders = max(
                seen.volume * flow(seen.outlook.flows, kind, station, now, now + minutes * MINUTE), 0.0
            )
            row[FLOWS + 2 * span + kind] = 3 * riders / (riders + minutes / 6)
    for other in range(len(state.trucks)):
        if other != state.clock.truck:
            truck = state.trucks[other]
            seconds = free_at(city, truck) - now + city.travel_seconds[truck.target, station]
            row[NEXT_TRUCK] = max(row[NEXT_TRUCK], 2 * SPAN / (SPAN + seconds))


@inlined
def _describe_neighbours(terrain: Terrain, stations: Whole, rows: Features) -> None:
    """Add up the gains at the other listed stops, the nearer the more."""
    for other in range(1, len(stations)):
        column = PICKUPS_NEARBY if rows[other, FREE_QUANTITY] > 0 else DELIVERIES_NEARBY
        gain, drives = rows[other, FREE_GAIN] ** 2, terrain.city.travel_seconds[stations[other]]
        for stop in range(len(stations)):
            nearness = SPAN / (SPAN + 2 * drives[np.uint64(stations[stop])])
            rows[stop, column] += (stop != other) * gain * nearness**2
    for stop in range(len(stations)):
        for column in (PICKUPS_NEARBY, DELIVERIES_NEARBY):
            rows[stop, column] = 2 * scaled(rows[stop, column])


@inlined
def describe_loads(
    terrain: Terrain, seen: Situation, scratch: Scratch, best: int, planned: int, rows: Features, masks: Flags
) -> None:
    """`planned` is the quantity of the `best` errand. A change is masked if a smaller one reaches the same limit."""
    city, truck = terrain.city, seen.state.trucks[seen.state.clock.truck]
    capacity, limits = city.truck_capacity, scratch.ranges[NEXT, HERE]
    weight = 1.0 if best == HERE else weight_after(terrain, scratch.drives[best])
    gains, later = scratch.gains[NEXT, HERE], scratch.arriving[NEXT, best]
    usual = gains[capacity + planned] + scratch.waits[abs(planned)] * weight * later[truck.load + planned]
    for place, change in enumerate(CHANGES):
        quantity, row = min(max(planned + change, limits[0]), limits[1]), rows[place]
        masks[place] = change == 0 or 2 * abs(quantity - planned) > abs(change)
        regret = (
            gains[capacity + quantity]
            + scratch.waits[abs(quantity)] * weight * later[truck.load + quantity]
            - usual
        )
        row[HINT] = max(regret / (LOAD_SCALE * _scale(scratch, best)) - (change != 0), LEAST_HINT)
        row[CHANGE], row[REGRET] = (quantity - planned) / 2, 4 * scaled(regret)
        row[GAIN_HERE] = 2 * scaled(gains[capacity + quantity] - gains[capacity + planned])
        row[QUANTITY], row[LEFT_ABOARD] = quantity / BIKES, 2 * (truck.load + quantity) / capacity - 1
        row[LEFT_DOCKED] = 2 * (scratch.bikes[truck.station] - quantity) / city.docks[truck.station] - 1
        row[IS_UNCHANGED], row[HANDLES_NONE] = change == 0, quantity == 0
