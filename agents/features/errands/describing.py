"""All features of a batch, in one compiled call."""

from typing import NamedTuple

import numpy as np

from bss_gym._jit.compiled import inlined, threadsafe
from bss_gym._jit.threads import Share
from bss_gym.simulator.state import State, select

from ..featurizer import CONTEXT, Features, Flags, Floats, Whole
from .burden import city_burden
from .columns import CHANGES, CITY_FEATURES, LOAD_FEATURES, STOP_FEATURES
from .context import describe_city
from .listing import list_stops
from .nowcast import Nowcast
from .outlook import Outlook, select_outlook
from .rows import describe_loads, describe_stops
from .situation import HERE, NEXT, STOPS, Scratch, Situation
from .terrain import Terrain
from .values import value_errands

SHAPES = {"loads": (len(CHANGES), LOAD_FEATURES), "stops": (STOPS, STOP_FEATURES), CONTEXT: (CITY_FEATURES,)}


class Given(NamedTuple):
    """What is known beside the states. Each array has a leading axis of episodes, or one entry for all of them."""

    outlooks: Outlook
    places: Whole  # among the outlooks
    nowcast: Nowcast
    allowed: Flags


class Sights(NamedTuple):
    """Each array has a leading axis of episodes."""

    loads: Features
    stops: Features
    context: Features
    masks: Flags  # (changes + STOPS,)
    stations: Whole  # (STOPS,)
    quantities: Whole  # (STOPS,): what each stop's errand loads here
    limits: Whole  # (2,): the least and the greatest quantity
    gains: Floats  # (2 * capacity + 1,): the fall in tended loss here, by quantity
    losses: Floats  # the whole city's tended loss
    burdens: Floats  # how fast that grows while no truck comes, in a quarter hour

    @classmethod
    def blank(cls, count: int, capacity: int) -> "Sights":
        stations, quantities = np.zeros((2, count, STOPS), np.int64)
        losses, burdens = np.zeros((2, count))
        loads, stops, context = (np.zeros((count, *shape), np.float32) for shape in SHAPES.values())
        masks, limits = np.zeros((count, len(CHANGES) + STOPS), np.bool_), np.zeros((count, 2), np.int64)
        gains = np.zeros((count, 2 * capacity + 1))
        return cls(loads, stops, context, masks, stations, quantities, limits, gains, losses, burdens)

    @property
    def features(self) -> dict[str, Features]:
        return dict(zip(SHAPES, (self.loads, self.stops, self.context), strict=True))


@threadsafe
def describe(
    share: Share, scratch: Scratch, terrain: Terrain, states: State, given: Given, sights: Sights
) -> None:
    """Fill blank sights."""
    for index in range(share.first, share.stop):
        own = min(index, len(given.places) - 1)
        seen = Situation(
            select(states, index),
            select_outlook(given.outlooks, given.places[own]),
            1 + terrain.weights.trust * (given.nowcast.volumes[own] - 1),
            given.nowcast.shifts[own],
            given.allowed[own],
        )
        _move_pending_bikes(terrain, seen.state, scratch)
        listed = list_stops(terrain, seen, scratch, sights.stations[index])
        stations, quantities = sights.stations[index, :listed], sights.quantities[index]
        rate = value_errands(terrain, seen, scratch, stations, quantities)
        best = int(scratch.values[:listed].argmax())

        describe_stops(terrain, seen, scratch, stations, quantities, best, sights.stops[index])
        describe_loads(
            terrain, seen, scratch, best, quantities[best], sights.loads[index], sights.masks[index]
        )
        sights.losses[index] = city_burden(terrain, seen, scratch, seen.outlook.losses)
        sights.burdens[index] = burden = city_burden(terrain, seen, scratch, seen.outlook.credits)
        describe_city(terrain, seen, scratch, rate, burden, sights.context[index])
        _note_choices(terrain, scratch, listed, sights, index)


@inlined
def _move_pending_bikes(terrain: Terrain, state: State, scratch: Scratch) -> None:
    for station in range(len(scratch.bikes)):
        scratch.bikes[station] = state.bikes[station]
    for index in range(len(state.trucks)):
        station = state.trucks[index].station
        scratch.bikes[station] = min(
            max(scratch.bikes[station] - state.trucks[index].pending, 0), terrain.city.docks[station]
        )


@inlined
def _note_choices(terrain: Terrain, scratch: Scratch, listed: int, sights: Sights, index: int) -> None:
    capacity, price = terrain.city.truck_capacity, terrain.weights.least_gain + terrain.handling_cost
    for stop in range(listed):
        sights.masks[index, len(CHANGES) + stop] = True
    sights.limits[index, 0], sights.limits[index, 1] = (
        scratch.ranges[NEXT, HERE, 0],
        scratch.ranges[NEXT, HERE, 1],
    )
    for quantity in range(sights.limits[index, 0], sights.limits[index, 1] + 1):
        sights.gains[index, capacity + quantity] = scratch.gains[
            NEXT, HERE, capacity + quantity
        ] + price * abs(quantity)
