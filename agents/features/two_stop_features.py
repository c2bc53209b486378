"""The features of two-stop plans. Trained agents depend on their places. Column 0 of a row is its `HINT`."""

import math
from typing import NamedTuple

import numpy as np

from bss_gym._jit.compiled import Float, inlined, kernel, threadsafe
from bss_gym._jit.threads import Share
from bss_gym.clock import DAY, HOUR, MINUTE, QUARTER, WORKDAYS
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State
from bss_gym.value.costs import fare
from bss_gym.value.situation import Batch, Situation, TwoStopRule, situation_of
from bss_gym.value.table import RENTALS, Losses, flow
from bss_gym.value.two_stop import (
    HERE,
    NEXT,
    SEQUEL,
    STOPS,
    Plans,
    free_visit,
    make_plans,
    shift_left,
    weight_after,
)
from bss_gym.value.visits import best_quantity

from .featurizer import CONTEXT, HINT, LEAST_HINT, Features, Flags, Floats, Whole
from .scales import SPAN, describe_fill, next_truck, scaled, truck_loads

# How many more bikes the truck loads here than the plan that it chooses would
CHANGES = (-4, -2, -1, 0, 1, 2, 4)
FLOW_MINUTES = (30, 120)

# A change of the load, as it would be with the best plan
CHANGE, REGRET, GAIN_HERE, QUANTITY, LEFT_ABOARD, LEFT_DOCKED, IS_UNCHANGED, HANDLES_NONE = range(1, 9)
# A stop: its plan
STAYS, DRIVE, FARE, BEHIND_BEST, AHEAD_OF_STAYING = range(1, 6)
FIRST_QUANTITY, FIRST_GAIN, STOP_QUANTITY, STOP_GAIN, LOAD_AFTER, SEQUEL_VALUE = range(6, 12)
# The best visit with room and bikes enough, what it gains, and how much more if it comes later
PICKUP_RATE, DELIVERY_RATE, FREE_QUANTITY, FREE_GAIN, RIPENING = range(12, 17)
# The station. `FILL` takes three columns, and `FLOWS` the rentals and returns of each span.
FILL, URGENCY, SHIFT, REMOTENESS, NEXT_TRUCK, PICKUPS_NEARBY, DELIVERIES_NEARBY, FLOWS = 17, *range(20, 27)
# The whole city. `TRIPS` are for each truck, in each span.
SHIFT_LEFT, SHIFT_ENDING, EPISODE_ENDING, DAY_SINE, DAY_COSINE, WEEKEND = range(6)
ABOARD, FLEET_LOAD, FLEET, CAPACITY, HANDLING, USUAL_STOP, KM_COST, HANDLING_COST = range(6, 14)
VOLUME, RIDING, DOCKED, RATE_ON_OFFER, FINE_LOSS_RATE, COARSE_LOSS_RATE, TRIPS = range(14, 21)
SHAPES = {
    "loads": (len(CHANGES), HANDLES_NONE + 1),
    "stops": (STOPS, FLOWS + 2 * len(FLOW_MINUTES)),
    CONTEXT: (TRIPS + len(FLOW_MINUTES),),
}

# A hint falls by one for so many riders, and for so much of the best plan's value.
LEAST_SCALE, VALUE_SCALE, LOAD_SCALE = 0.01, 0.01, 0.25
BIKES = 8  # A quantity of so many shows as one.


class PlanFeatures(NamedTuple):
    """Each array has a leading axis of episodes."""

    loads: Features
    stops: Features
    context: Features
    masks: Flags  # (changes + STOPS,)
    stations: Whole  # (STOPS,)
    quantities: Whole  # (STOPS,): what each stop's plan loads here
    limits: Whole  # (2,): the least and the greatest quantity
    gains: Floats  # (2 * capacity + 1,): the fall in tended loss here, by quantity
    losses: Floats  # the whole city's tended loss
    loss_rates: Floats  # how fast that grows while no truck comes, in a quarter hour

    @classmethod
    def blank(cls, count: int, capacity: int) -> "PlanFeatures":
        stations, quantities = np.zeros((2, count, STOPS), np.int64)
        losses, rates = np.zeros((2, count))
        loads, stops, context = (np.zeros((count, *shape), np.float32) for shape in SHAPES.values())
        masks, limits = np.zeros((count, len(CHANGES) + STOPS), np.bool_), np.zeros((count, 2), np.int64)
        gains = np.zeros((count, 2 * capacity + 1))
        return cls(loads, stops, context, masks, stations, quantities, limits, gains, losses, rates)

    @property
    def arrays(self) -> dict[str, Features]:
        return dict(zip(SHAPES, (self.loads, self.stops, self.context), strict=True))


@threadsafe
def describe(
    city: City,
    rule: TwoStopRule,
    remoteness: Floats,
    batch: Batch,
    states: State,
    out: PlanFeatures,
    plans: Plans,
    share: Share,
) -> None:
    """Fill blank features. `remoteness` has a row for each forecast of the stack."""
    for index in range(share.first, share.stop):
        seen = situation_of(city, rule, batch, states, index)
        listed, rate = make_plans(seen, plans)
        best, place = int(plans.values[:listed].argmax()), batch.places[min(index, len(batch.places) - 1)]
        _describe_stops(seen, plans, plans.stations[:listed], best, remoteness[place], out.stops[index])
        _describe_loads(seen, plans, best, out.loads[index], out.masks[index])
        for station, bikes in enumerate(plans.bikes):
            out.losses[index] += _at_present(seen, seen.values.losses, station, bikes)
            out.loss_rates[index] += _at_present(seen, seen.values.loss_rates, station, bikes)
        _describe_city(seen, plans, rate, out.loss_rates[index], out.context[index])
        _note_choices(seen, plans, listed, out, index)


@inlined
def _at_present(seen: Situation, table: Losses, station: int, bikes: int) -> Float:
    """Read a table in the present quarter, at the fill level to which the nowcast shifts a station."""
    docks = seen.city.docks[station]
    level = min(max(bikes + seen.rule.parameters.shift_trust * seen.shifts[station], 0.0), docks)
    below, quarter = min(int(level), docks - 1), np.uint64(seen.state.clock.now // QUARTER)
    place = seen.values.offsets[station] + below
    fewer, more = table[quarter, np.uint64(place)], table[quarter, np.uint64(place + 1)]
    return fewer + (level - below) * (more - fewer)


@inlined
def _note_choices(seen: Situation, plans: Plans, listed: int, out: PlanFeatures, index: int) -> None:
    for stop in range(listed):
        out.masks[index, len(CHANGES) + stop] = True
        out.stations[index, stop], out.quantities[index, stop] = plans.stations[stop], plans.quantities[stop]
    out.limits[index, 0], out.limits[index, 1] = plans.limits[NEXT, HERE]
    for quantity in range(out.limits[index, 0], out.limits[index, 1] + 1):
        place = seen.city.truck_capacity + quantity
        out.gains[index, place] = plans.gains[NEXT, HERE, place] + seen.rule.costs.bike * abs(quantity)


@kernel
def _describe_stops(
    seen: Situation, plans: Plans, stations: Whole, best: int, remoteness: Floats, rows: Features
) -> None:
    for stop, station in enumerate(stations):
        row, behind = rows[stop], plans.values[stop] - plans.values[best]
        row[HINT], row[BEHIND_BEST] = max(behind / _scale(plans, best), LEAST_HINT), 2 * scaled(behind)
        row[AHEAD_OF_STAYING] = scaled(plans.values[stop] - plans.values[HERE])
        row[STAYS], row[DRIVE] = stop == HERE, min(plans.drives[stop] / SPAN, 4)
        row[FARE] = 2 * scaled(fare(seen.city, seen.rule.costs, stations[HERE], station))
        row[REMOTENESS] = scaled((remoteness[station] - remoteness[stations[HERE]]) / SPAN)
        _describe_plan(seen, plans, stop, row)
        _describe_free_visit(seen.city, plans, stop, row)
        _describe_station(seen, station, plans.bikes[station], row)
    _describe_neighbours(seen.city, stations, rows)


@inlined
def _scale(plans: Plans, best: int) -> Float:
    return LEAST_SCALE + VALUE_SCALE * abs(plans.values[best])


@inlined
def _describe_plan(seen: Situation, plans: Plans, stop: int, row: Features) -> None:
    capacity, first = seen.city.truck_capacity, plans.quantities[stop]
    load = seen.state.trucks[seen.state.clock.truck].load + first
    row[FIRST_QUANTITY], row[FIRST_GAIN] = first / BIKES, scaled(plans.gains[NEXT, HERE, capacity + first])
    if stop != HERE:
        gains, later = plans.gains[NEXT, stop], plans.leaving[stop]
        quantity = best_quantity(gains, plans.limits[NEXT, stop], seen.rule.weights, later, load, 1.0)[0]
        load += quantity
        row[STOP_QUANTITY], row[STOP_GAIN] = quantity / BIKES, scaled(gains[capacity + quantity])
        row[SEQUEL_VALUE] = scaled(later[load] - plans.ending[load])
    row[LOAD_AFTER] = 2 * load / capacity - 1


@inlined
def _describe_free_visit(city: City, plans: Plans, stop: int, row: Features) -> None:
    rate, quantity = free_visit(city, plans, stop)
    gain = plans.gains[NEXT, stop, city.truck_capacity + quantity]
    row[PICKUP_RATE if quantity > 0 else DELIVERY_RATE] = scaled(rate * SPAN)
    row[FREE_QUANTITY], row[FREE_GAIN] = quantity / BIKES, scaled(gain)
    if stop != HERE:
        later = min(max(quantity, plans.limits[SEQUEL, stop, 0]), plans.limits[SEQUEL, stop, 1])
        row[RIPENING] = 2 * scaled(plans.gains[SEQUEL, stop, city.truck_capacity + later] - gain)


@inlined
def _describe_station(seen: Situation, station: int, bikes: int, row: Features) -> None:
    now = seen.state.clock.now
    describe_fill(bikes, seen.city.docks[station], row[FILL:])
    row[URGENCY] = 2 * scaled(_at_present(seen, seen.values.loss_rates, station, bikes))
    row[SHIFT], row[NEXT_TRUCK] = scaled(seen.shifts[station]), next_truck(seen.city, seen.state, station)
    for span, minutes in enumerate(FLOW_MINUTES):
        for kind in range(2):
            riders = max(seen.volume * flow(seen.values.flows, kind, station, now, now + minutes * MINUTE), 0)
            row[FLOWS + 2 * span + kind] = 3 * riders / (riders + minutes / 6)


@inlined
def _describe_neighbours(city: City, stations: Whole, rows: Features) -> None:
    """Add up the gains at the other listed stops, the nearer the more."""
    for other in range(1, len(stations)):
        column = PICKUPS_NEARBY if rows[other, FREE_QUANTITY] > 0 else DELIVERIES_NEARBY
        gain, drives = rows[other, FREE_GAIN] ** 2, city.travel_seconds[stations[other]]
        for stop in range(len(stations)):
            nearness = SPAN / (SPAN + 2 * drives[np.uint64(stations[stop])])
            rows[stop, column] += (stop != other) * gain * nearness**2
    for stop in range(len(stations)):
        for column in (PICKUPS_NEARBY, DELIVERIES_NEARBY):
            rows[stop, column] = 2 * scaled(rows[stop, column])


@inlined
def _describe_loads(seen: Situation, plans: Plans, best: int, rows: Features, masks: Flags) -> None:
    """A change is masked if a smaller one reaches the same limit."""
    truck, weights, planned = (
        seen.state.trucks[seen.state.clock.truck],
        seen.rule.weights,
        plans.quantities[best],
    )
    capacity, limits = seen.city.truck_capacity, plans.limits[NEXT, HERE]
    weight = 1.0 if best == HERE else weight_after(seen, plans.drives[best])
    gains, later = plans.gains[NEXT, HERE], plans.arriving[NEXT, best]
    usual = gains[capacity + planned] + weights[abs(planned)] * weight * later[truck.load + planned]
    for place, change in enumerate(CHANGES):
        quantity, row = min(max(planned + change, limits[0]), limits[1]), rows[place]
        masks[place] = change == 0 or 2 * abs(quantity - planned) > abs(change)
        load = truck.load + quantity
        regret = gains[capacity + quantity] + weights[abs(quantity)] * weight * later[load] - usual
        row[HINT] = max(regret / (LOAD_SCALE * _scale(plans, best)) - (change != 0), LEAST_HINT)
        row[CHANGE], row[REGRET] = (quantity - planned) / 2, 4 * scaled(regret)
        row[GAIN_HERE] = 2 * scaled(gains[capacity + quantity] - gains[capacity + planned])
        row[QUANTITY], row[LEFT_ABOARD] = quantity / BIKES, 2 * load / capacity - 1
        row[LEFT_DOCKED] = 2 * (plans.bikes[truck.station] - quantity) / seen.city.docks[truck.station] - 1
        row[IS_UNCHANGED], row[HANDLES_NONE] = change == 0, quantity == 0


@inlined
def _describe_city(seen: Situation, plans: Plans, rate: float, loss_rate: float, row: Features) -> None:
    """`rate` is what the best visits gain in a second."""
    city, rule, now, left = seen.city, seen.rule, seen.state.clock.now, shift_left(seen)
    row[SHIFT_LEFT], row[SHIFT_ENDING] = min(left / (8 * HOUR), 2), 2 * HOUR / (HOUR + 2 * left)
    row[EPISODE_ENDING], row[WEEKEND] = 8 * HOUR / (4 * HOUR + city.end - now), now // DAY >= WORKDAYS
    row[DAY_SINE], row[DAY_COSINE] = math.sin(math.tau * now / DAY), math.cos(math.tau * now / DAY)

    trucks, capacity, stations = len(seen.state.trucks), city.truck_capacity, len(city.docks)
    row[ABOARD], row[FLEET_LOAD] = truck_loads(city, seen.state)
    row[FLEET], row[CAPACITY] = 1 / trucks, 3 * capacity / (capacity + 20) - 1.5
    row[HANDLING], row[USUAL_STOP] = min(city.handling_seconds / MINUTE, 3), min(rule.stop_seconds / SPAN, 3)
    row[KM_COST] = min(10 * rule.costs.km / rule.parameters.km_weight, 3)
    row[HANDLING_COST] = min(10 * rule.handling_cost, 3)

    docks = seen.values.offsets[stations] - stations
    row[VOLUME], row[DOCKED] = min(2 * seen.volume - 2, 3), 8 * plans.bikes.sum() / docks - 4
    row[RIDING], row[RATE_ON_OFFER] = 8 * seen.state.clock.riding / docks, scaled(rate * SPAN)
    row[FINE_LOSS_RATE], row[COARSE_LOSS_RATE] = scaled(loss_rate / trucks), min(loss_rate / (5 * trucks), 4)
    for span, minutes in enumerate(FLOW_MINUTES):
        trips = seen.volume * flow(seen.values.flows, RENTALS, stations, now, now + minutes * MINUTE) / trucks
        row[TRIPS + span] = 3 * trips / (trips + 3 * minutes)
