"""A city in two parts that lie far apart."""

import numpy as np

from bss_gym import Scenario
from bss_gym.scenario.demand import PARTS, Demand
from bss_gym.scenario.stations import Stations
from bss_gym.scenario.synthetic import synthetic_city


def town_and_suburb(town=40, suburb=20, km=14.0, quiet=0.1, seed=0):
    """The town's stations come first. No rider leaves their own part, and a suburb's station has `quiet` times the trips."""
    parts = synthetic_city(town, seed), synthetic_city(suburb, seed + 1)
    names = tuple(map(str, range(town + suburb)))
    places = np.vstack(
        [parts[0].stations.coordinates, parts[1].stations.coordinates + np.array([km / 111.2, 0])]
    )
    stations = Stations(names, names, np.concatenate([part.stations.docks for part in parts]), places)
    busy, calm = (part.demand for part in parts)

    def routes(first, second):
        return np.hstack([first.reshape(PARTS, -1), second.reshape(PARTS, -1)]).ravel()

    counts = routes(np.diff(busy.route_offsets), np.diff(calm.route_offsets))
    demand = Demand(
        rates=np.hstack([busy.rates, quiet * calm.rates]),
        volumes=busy.volumes,
        route_offsets=np.append(0, counts.cumsum()),
        route_destinations=routes(busy.route_destinations, calm.route_destinations + town),
        route_weights=routes(busy.route_weights, calm.route_weights),
        route_seconds=routes(busy.route_seconds, calm.route_seconds),
        ride_spread=busy.ride_spread,
    )
    return Scenario("town-and-suburb", stations, demand)
