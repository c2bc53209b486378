"""Liang's problem for the day that a policy has before it."""

from dataclasses import replace

import numpy as np

from bss_gym.clock import HOUR
from bss_gym.envs.view import View
from bss_gym.forecast.flows import period_edges
from bss_gym.forecast.workload import seconds_at_work
from bss_gym.simulator.city import City

from ..daily import bikes_after_orders, traffic_at, working_day
from .problem import Ints, Problem


def day_problem(view: View, city: City, period_seconds: int, under_way: bool = False) -> Problem:
    """A day that is `under_way` begins with the present state. So does one of a week, which includes the next morning."""
    if city.timetable is None and under_way:
        return _from_now(view, period_edges((view.now, city.end), period_seconds))
    if city.timetable is None:
        return Problem.expected(view.forecast, period_edges(view.forecast.window, period_seconds))
    day = working_day(city, view.now)
    # Netting a whole night or morning would hide a peak, so those have periods too.
    edges = np.union1d(
        period_edges((day.start, day.night), period_seconds), period_edges((day.night, day.end), 2 * HOUR)
    )
    work = seconds_at_work(city, view.scenario.trucks, edges.clip(max=day.night))
    works_later = (work[::-1].cumsum(axis=0)[::-1] - work) > 0
    return replace(
        _from_now(view, edges),
        # After its last period a truck stays where it is, whichever station the model gives it.
        traffic=traffic_at(city, edges[:-1, None]) * works_later,
        work_seconds=work,
    )


def _from_now(view: View, edges: Ints) -> Problem:
    (bikes, loads), stations = bikes_after_orders(view), view.trucks["target"].astype(np.int64)
    return replace(
        Problem.expected(view.forecast, edges), bikes=bikes, truck_loads=loads, truck_stations=stations
    )
