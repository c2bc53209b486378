"""Each environment's state as a scene."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..clock import MINUTE, format_time
from ..envs.trip_task import TripTask
from ..scenario.stations import Stations
from ..simulator.film import Film
from ..siting.coverage import activity
from ..tours.arrays import Tours
from ..tours.plans import routes_of
from .geography import is_wide, lay_out
from .scene import Map, Scene, Words

_DOCKS = Words("empty", "full", "{level} bikes in {capacity} docks", lost="riders lost so far")
_TRIP_WORDS = {
    "TruckRouting": _DOCKS._replace(vehicle="truck, with its load"),
    "MasterTour": _DOCKS._replace(vehicle="truck, with its load", anchor="depot"),
    "MobileDocks": _DOCKS._replace(vehicle="trailer: load, or parked"),
    "FillLevel": _DOCKS,
}
_TOUR_WORDS = Words("opens empty", "opens full", _DOCKS.reading, "vehicle's last stop", "depot", "tour")
_SITE_WORDS = Words(
    "area out of reach", "area has a station", "{level} % within reach", "movable station", "fixed station"
)


def scene_of(task: Any, episodes: Any, index: int = 0) -> Scene:
    """Return an episode's present state."""
    if isinstance(task, TripTask):
        states, film = episodes.states, task.film(episodes, index)
        now, lost = int(states.clock["now"][index]), film.losses().sum(axis=(0, 2))
        return _trip_scene(task, _trip_map(task), now, states.bikes[index].copy(), states.trucks[index], lost)
    return {"TourPlanning": _tour_scene, "Redeployment": _site_scene}[task.name](task, episodes, index)


def scenes_of_film(task: TripTask, film: Film) -> list[Scene]:
    city, losses = _trip_map(task), film.losses().sum(axis=2)
    frames = zip(
        film.times.tolist(), film.stations["bikes"], film.trucks, losses.cumsum(axis=0) - losses, strict=True
    )
    return [_trip_scene(task, city, *frame) for frame in frames]


def _map(stations: Stations, shown: Any, words: Words, anchors: list[int], demand: Any = None) -> Map:
    """Places are sized by docks and read in bikes or, given their demand, sized by that and read in per cent."""
    places, docks = lay_out(stations), stations.docks[shown]
    sizes, capacities = (docks, docks) if demand is None else (demand, np.full(len(docks), 100))
    names = tuple(stations.names[station] for station in shown)
    return Map(words, names, places[shown], sizes, capacities, anchors, is_wide(places))


def _trip_map(task: TripTask) -> Map:
    stations, words = task.scenario.stations, _TRIP_WORDS[task.name]
    return _map(stations, np.arange(len(stations)), words, [task.scenario.depot] if words.anchor else [])


def _trip_scene(
    task: TripTask, city: Map, now: int, bikes: NDArray[Any], trucks: NDArray[np.void], lost: NDArray[Any]
) -> Scene:
    trucks = trucks if city.words.vehicle else trucks[:0]
    drives = task.city.travel_seconds[trucks["origin"], trucks["station"]].clip(min=1)
    to_go = ((trucks["due"] - now) / drives).clip(0, 1) * (trucks["pending"] == 0)
    origins, goals = city.places[trucks["origin"]], city.places[trucks["station"]]
    vehicles = goals + to_go[:, None] * (origins - goals)
    loads = ["P" if truck["parked"] else str(truck["load"]) for truck in trucks]
    ways = list(np.stack([vehicles, city.places[trucks["target"]]], axis=1))
    score = f"{lost.sum():,} rider{'s' * int(lost.sum() != 1)} lost"
    return Scene(city, format_time(now - now % MINUTE), score, bikes, lost, vehicles, loads, ways)


def _tour_scene(task: Any, episodes: Any, index: int) -> Scene:
    count = episodes.members.shape[1]
    depot = int(episodes.instances.travel[index, :count, count].argmin())
    city = _map(task.scenario.stations, episodes.members[index], _TOUR_WORDS, [depot])
    planned = int(episodes.vehicle[index])
    routes = routes_of(Tours(*(part[index] for part in episodes.tours)))
    used = {vehicle: route for vehicle, route in enumerate(routes) if route}
    return Scene(
        city,
        f"from {format_time(task.maker.start)}",
        f"{sum(map(len, routes))} stops, objective {episodes.tours.totals['objective'][index, 0]:.1f}",
        episodes.instances.stations["bikes"][index].round().astype(int),
        np.zeros(count, int),
        city.places[[route[-1] for route in used.values()]],
        [str(vehicle + 1) for vehicle in used],
        [city.places[[depot, *route, *[depot] * (vehicle < planned)]] for vehicle, route in used.items()],
    )


def _site_scene(task: Any, episodes: Any, index: int) -> Scene:
    """Show the stations as they stood in the last slot, or as they stand before the first."""
    instance, stations = task.instance, task.scenario.stations
    centres, placed, slot = instance.areas.centres, episodes.placed[index], episodes.slot[index]
    fixed, demand = (
        instance.sites[instance.rules.fixed].tolist(),
        activity(instance.areas.rates).sum(axis=(0, 1)),
    )
    city = _map(stations, centres, _SITE_WORDS, fixed, demand)
    reach = 1 - instance.rules.losses[[*instance.rules.fixed, *placed]].min(axis=0)
    trips = episodes.seen[index] / 2
    return Scene(
        city,
        " to ".join(map(format_time, instance.edges[max(slot - 1, 0) : slot + 1].tolist())),
        f"{trips.sum():,.0f} trips wanted",
        (100 * reach).round().astype(int),
        np.zeros(len(centres), int),
        city.places[instance.sites[placed]],
        [""] * len(placed),
    )
