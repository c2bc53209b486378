"""The features of the whole city, which belong to no load and no stop."""

from bss_gym._jit.compiled import inlined
from bss_gym.clock import DAY, HOUR, MINUTE, QUARTER
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State

from ..featurizer import Features
from ..scales import scaled
from .columns import (
    ABOARD,
    BEST_RATE,
    BIKE_COST,
    BURDEN_COLUMNS,
    COARSE_BURDEN,
    ENDING,
    FINE_BURDEN,
    FLEET,
    FLEET_LOAD,
    HANDLING,
    HORIZONS,
    HOUR_OF_DAY,
    REMAINING,
    RIDING,
)
from .tables import Present, Tables, loss_now, place_of


@inlined
def describe_city(
    tables: Tables, state: State, present: Present, best_rate: float, left: int, features: Features
) -> None:
    """The trucks' pending bikes must have moved at their stations. The waiting one has `left` seconds to work."""
    features[BEST_RATE] = scaled(best_rate)
    _describe_time(tables, state, left, features)
    _describe_fleet(tables.city, state, features)
    _describe_burdens(tables, state, present, features)


@inlined
def _describe_time(tables: Tables, state: State, left: int, features: Features) -> None:
    now = state.clock.now
    features[REMAINING] = left / (16 * HOUR)
    features[ENDING] = min(left / (2 * HOUR), 1)
    features[HOUR_OF_DAY] = 4 * (now - min(now, tables.city.end - 1) // DAY * DAY) / DAY - 2
    features[BIKE_COST] = scaled(tables.bike_costs[now // QUARTER])
    usual = tables.usually_riding[now // QUARTER]
    features[RIDING] = (state.clock.riding - usual) / (usual + 10)


@inlined
def _describe_fleet(city: City, state: State, features: Features) -> None:
    trucks = len(state.trucks)
    features[FLEET] = 1 / trucks
    features[HANDLING] = min(city.handling_seconds / MINUTE, 3)
    features[ABOARD] = 2 * state.trucks[state.clock.truck].load / city.truck_capacity - 1
    for index in range(trucks):
        truck = state.trucks[index]
        features[FLEET_LOAD] += (2 * (truck.load + truck.pending) / city.truck_capacity - 1) / trucks


@inlined
def _describe_burdens(tables: Tables, state: State, present: Present, features: Features) -> None:
    trucks = len(state.trucks)
    for horizon in range(HORIZONS):
        shift, total = BURDEN_COLUMNS * horizon, 0.0
        for station in range(len(state.bikes)):
            total += loss_now(present, place_of(tables, station, state.bikes[station]), horizon)
        features[FINE_BURDEN + shift] = scaled(total / (10 * trucks))
        features[COARSE_BURDEN + shift] = min(total / (100 * trucks), 5)
