"""The row of each load that the waiting truck could leave with."""

import numpy as np

from bss_gym._jit.compiled import Int, Struct, inlined
from bss_gym.clock import QUARTER
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State

from ..featurizer import HINT, LEAST_HINT, Features, Flags, Floats
from ..scales import SPAN, scaled
from .columns import (
    DURATION,
    GAINS,
    HORIZONS,
    IS_ZERO,
    LEFT_ABOARD,
    LEFT_DOCKED,
    NEXT_DELIVERY,
    NEXT_PICKUP,
    QUANTITY,
)
from .stops import DELIVERY, PICKUP
from .tables import Present, Tables, loss_now, place_of

SHARPNESS = 12.0


@inlined
def describe_loads(tables: Tables, state: State, present: Present, masks: Flags, rows: Features) -> Int:
    """Return the load that is best by the hinted horizon."""
    truck = state.trucks[state.clock.truck]
    best, most = truck.load, -np.inf
    for load in range(len(masks)):
        if masks[load]:
            _describe_handling(tables.city, state, truck, load, rows[load])
            _describe_gains(tables, state, present, truck, load, rows[load])
            if rows[load, HINT] > most:
                best, most = load, rows[load, HINT]
    for load in range(len(masks)):
        if masks[load]:
            rows[load, HINT] = max(SHARPNESS * (rows[load, HINT] - most), LEAST_HINT)
    return best


@inlined
def _describe_handling(city: City, state: State, truck: Struct, load: int, row: Features) -> None:
    quantity = load - truck.load
    row[QUANTITY] = 2 * quantity / city.truck_capacity
    row[LEFT_ABOARD] = 2 * load / city.truck_capacity - 1
    row[LEFT_DOCKED] = 2 * min((state.bikes[truck.station] - quantity) / city.docks[truck.station], 1) - 1
    row[DURATION] = min(abs(quantity) * city.handling_seconds / SPAN, 4)
    row[IS_ZERO] = quantity == 0


@inlined
def _describe_gains(
    tables: Tables, state: State, present: Present, truck: Struct, load: int, row: Features
) -> None:
    """The hint gets the gain less the costs, which `describe_loads` then turns into a logit."""
    now = state.clock.now
    bikes = state.bikes[truck.station]
    quantity = load - truck.load
    before, after = place_of(tables, truck.station, bikes), place_of(tables, truck.station, bikes - quantity)
    for horizon in range(HORIZONS):
        gain = loss_now(present, before, horizon) - loss_now(present, after, horizon)
        row[GAINS + horizon] = scaled(gain)
        if horizon == tables.hinted:
            row[HINT] = gain - tables.load_costs[load]
    row[HINT] -= tables.bike_costs[now // QUARTER] * abs(quantity) * (not truck.parked)


@inlined
def add_load_sequels(rates: Floats, masks: Flags, rows: Features) -> None:
    """Say what pickup and what delivery could follow each load, given the best rates with so many bikes."""
    for load in range(len(masks)):
        if masks[load]:
            rows[load, NEXT_PICKUP] = scaled(rates[PICKUP, len(masks) - 1 - load])
            rows[load, NEXT_DELIVERY] = scaled(rates[DELIVERY, load])
