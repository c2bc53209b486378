"""The tours so far as a scene."""

import numpy as np

from ...clock import format_time
from ...pictures.scene import DOCKS, Scene, Words, map_of
from ...scenario.stations import Stations
from ...tours.arrays import Tours
from ...tours.plans import routes_of
from .rules import Episodes

WORDS = Words("opens empty", "opens full", DOCKS.reading, "vehicle's last stop", "depot", "tour")


def scene_of(stations: Stations, start: int, episodes: Episodes, index: int) -> Scene:
    count = episodes.members.shape[1]
    depot = int(episodes.instances.travel[index, :count, count].argmin())
    city = map_of(stations, WORDS, [depot], episodes.members[index])
    planned = int(episodes.vehicle[index])
    routes = routes_of(Tours(*(part[index] for part in episodes.tours)))
    used = {vehicle: route for vehicle, route in enumerate(routes) if route}
    return Scene(
        city,
        f"from {format_time(start)}",
        f"{sum(map(len, routes))} stops, objective {episodes.tours.totals['objective'][index, 0]:.1f}",
        episodes.instances.stations["bikes"][index].round().astype(int),
        np.zeros(count, int),
        city.places[[route[-1] for route in used.values()]],
        [str(vehicle + 1) for vehicle in used],
        [city.places[[depot, *route, *[depot] * (vehicle < planned)]] for vehicle, route in used.items()],
    )
