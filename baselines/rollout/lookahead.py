"""The orders worth trying, and what each costs when the greedy rule plays on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym.compiled import Struct, inlined, kernel
from bss_gym.forecast.expected_loss import ExpectedLoss, losses_at
from bss_gym.scenario.record import Trips
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State, Tallies, copy_state, select
from bss_gym.simulator.trucks import give_order, is_over, play_until, quantity_range

from ..greedy.rule import Rule, best_stops, choose_order
from .futures import Futures

Orders = NDArray[np.int64]  # (orders, 2): quantity and station

STOPS_WITH_GREEDY_QUANTITY, STOPS_WITH_OTHER_QUANTITY = 6, 2
QUANTITY_CHANGES = (-6, -3, -1, 1, 3, 6)


class Lookahead(NamedTuple):
    rule: Rule
    afterwards: ExpectedLoss  # values the fill levels at the horizon
    handling_cost: float
    by_gains: bool  # score the trucks' expected gains, not the riders who happen to be lost
    scratch: State  # a batch of one
    tallies: Tallies  # of one
    driving: NDArray[np.bool_]  # (trucks,): those that take further orders


def candidate_orders(city: City, rule: Rule, state: State) -> Orders:
    """Return the greedy order first, then other stops for its quantity, other quantities, and waiting."""
    quantity, stop = choose_order(city, rule, state)
    truck = state.trucks[state.clock["truck"]]
    fewest, most = quantity_range(city, state, truck)
    stops = {
        min(max(quantity + change, fewest), most): STOPS_WITH_OTHER_QUANTITY for change in QUANTITY_CHANGES
    }
    stops[quantity] = STOPS_WITH_GREEDY_QUANTITY
    orders = [(quantity, stop), (quantity, int(truck["station"]))]
    for load, count in stops.items():
        orders += [(load, station) for station in best_stops(city, rule, state, load, count)]
    return np.array(list(dict.fromkeys(orders)), np.int64)


@kernel
def try_orders(
    city: City,
    until: int,
    lookahead: Lookahead,
    futures: Futures,
    orders: Orders,
    first: int,
    costs: NDArray[np.float64],
) -> None:
    """Fill `costs[future, order]`, counting futures from `first`."""
    state, tally = select(lookahead.scratch, 0), lookahead.tallies[0]
    for future in range(len(costs)):
        for order in range(len(orders)):
            copy_state(select(futures.states, first + future), state)
            tally.lost_rentals = tally.lost_returns = tally.bikes_handled = 0
            tally.distance_km = 0
            gain = _play_on(
                city, until, lookahead, futures.trips[first + future], state, orders[order], tally
            )
            costs[future, order] = -gain if lookahead.by_gains else _cost(city, lookahead, state, tally)


@inlined
def _play_on(
    city: City, until: int, lookahead: Lookahead, trips: Trips, state: State, order: Orders, tally: Struct
) -> Any:
    """Return the gains of all orders. They fade towards the horizon, so that it matters little which is last."""
    span, gain = until - state.clock.now, _gain(city, lookahead, state, order[0], order[1])
    give_order(city, state, order[0], order[1], tally)
    while play_until(city, trips, state, until, tally):
        if lookahead.driving[state.clock.truck]:
            quantity, stop = choose_order(city, lookahead.rule, state)
            gain += _gain(city, lookahead, state, quantity, stop) * (until - state.clock.now) / span
            give_order(city, state, quantity, stop, tally)
        else:
            state.trucks[state.clock.truck].due = city.end
    return gain


@inlined
def _gain(city: City, lookahead: Lookahead, state: State, quantity: int, stop: int) -> Any:
    rule, truck = lookahead.rule, state.trucks[state.clock.truck]
    losses, bikes = (
        losses_at(lookahead.afterwards, state.clock.now, truck.station),
        state.bikes[truck.station],
    )
    gain = losses[bikes] - losses[bikes - quantity] - lookahead.handling_cost * abs(quantity)
    gain += rule.load_costs[truck.load] - rule.load_costs[truck.load + quantity]
    return gain - rule.km_cost * city.road_factor * city.distance_km[truck.station, stop]


@inlined
def _cost(city: City, lookahead: Lookahead, state: State, tally: Struct) -> Any:
    rule = lookahead.rule
    cost = rule.km_cost * tally.distance_km + lookahead.handling_cost * tally.bikes_handled
    cost += tally.lost_rentals + tally.lost_returns
    if not is_over(city, state):
        for station in range(len(state.bikes)):
            cost += losses_at(lookahead.afterwards, state.clock.now, station)[state.bikes[station]]
        for truck in range(len(state.trucks)):
            cost += rule.load_costs[state.trucks[truck].load]
    return cost
