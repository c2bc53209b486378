"""The orders worth trying, and what each costs when the greedy rule plays on."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Float, Struct, inlined, kernel
from bss_gym.forecast.expected_loss import ExpectedLoss, losses_at
from bss_gym.forecast.futures import Futures
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State, Tallies, copy_state, select
from bss_gym.simulator.trucks import is_over

from ..greedy.rule import Rule, best_stops

Orders = NDArray[np.int64]  # (orders, 2): quantity and station
Step = Callable[..., Any]

STOPS_WITH_GREEDY_QUANTITY, STOPS_WITH_OTHER_QUANTITY = 6, 2
QUANTITY_CHANGES = (-6, -3, -1, 1, 3, 6)


class Lookahead(NamedTuple):
    rule: Any  # the greedy rule's weights
    afterwards: ExpectedLoss  # values the fill levels at the horizon
    km_cost: float
    handling_cost: float
    by_gains: bool  # score the trucks' expected gains, not the riders who happen to be lost
    scratch: State
    tallies: Tallies  # of one
    driving: NDArray[np.bool_]  # (trucks,): those that take further orders
    stations: NDArray[np.int64]  # those to which trucks may drive
    present: Any = None  # what else of the present every future begins with


def candidate_orders(
    city: City, rule: Rule, state: State, greedy: tuple[int, int], allowed: tuple[int, int]
) -> Orders:
    """Return the greedy order first, then waiting, other stops for its quantity, and other quantities."""
    (quantity, stop), (fewest, most), truck = greedy, allowed, state.trucks[state.clock["truck"]]
    stops = {
        min(max(quantity + change, fewest), most): STOPS_WITH_OTHER_QUANTITY for change in QUANTITY_CHANGES
    }
    stops[quantity] = STOPS_WITH_GREEDY_QUANTITY
    orders = [(quantity, stop), (quantity, int(truck["station"]))]
    for load, count in stops.items():
        orders += [(load, station) for station in best_stops(city, rule, state, load, count)]
    return np.array(list(dict.fromkeys(orders)), np.int64)


@inlined
def enter_future(city: City, lookahead: Lookahead, futures: Futures, future: int) -> None:
    copy_state(select(futures.states, future), lookahead.scratch)


def compile_rollouts(
    give: Step, play_until: Step, choose: Step, gain_of: Step, finish: Step, enter: Step = enter_future
) -> Step:
    """Return a kernel that fills `costs[future, order]`, counting futures from `first`."""

    def try_orders(
        city: City,
        until: int,
        lookahead: Lookahead,
        futures: Futures,
        orders: Orders,
        first: int,
        costs: NDArray[np.float64],
    ) -> None:
        state, tally = lookahead.scratch, lookahead.tallies[0]
        for future in range(len(costs)):
            for order in range(len(orders)):
                enter(city, lookahead, futures, first + future)
                tally.lost_rentals = tally.lost_returns = tally.bikes_handled = 0
                tally.distance_km = 0
                quantity, stop = orders[order]
                span, gain = until - state.clock.now, gain_of(city, lookahead, state, quantity, stop)
                give(city, state, quantity, stop, tally)
                while play_until(city, futures.trips[first + future], state, until, tally):
                    if not lookahead.driving[state.clock.truck]:
                        state.trucks[state.clock.truck].due = city.end
                        continue
                    quantity, stop = choose(city, lookahead, state)
                    # Gains fade towards the horizon, so that it matters little which is last.
                    if lookahead.by_gains:
                        gain += (
                            gain_of(city, lookahead, state, quantity, stop) * (until - state.clock.now) / span
                        )
                    give(city, state, quantity, stop, tally)
                finish(city, lookahead, state)
                costs[future, order] = -gain if lookahead.by_gains else _cost(city, lookahead, state, tally)

    return kernel(try_orders)


@inlined
def _cost(city: City, lookahead: Lookahead, state: State, tally: Struct) -> Float:
    rule = lookahead.rule
    cost = lookahead.km_cost * tally.distance_km + lookahead.handling_cost * tally.bikes_handled
    cost += tally.lost_rentals + tally.lost_returns
    if not is_over(city, state):
        for station in range(len(state.bikes)):
            # Beside a spare trailer, a station can have more bikes than docks.
            bikes = min(state.bikes[station], city.docks[station])
            cost += losses_at(lookahead.afterwards, state.clock.now, station)[bikes]
        for truck in range(len(state.trucks)):
            cost += rule.costs.loads[state.trucks[truck].load]
    return cost
