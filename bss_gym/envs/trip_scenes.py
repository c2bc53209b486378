"""The simulator's states and films as scenes."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..clock import HOUR, MINUTE
from ..pictures.scene import DOCKS, Map, Scene, map_of
from ..simulator.film import Film
from ..simulator.state import State

if TYPE_CHECKING:
    from .trip_task import TripTask


def present_scene(task: "TripTask", states: State, index: int) -> Scene:
    now, stations = int(states.clock["now"][index]), states.stations[index]
    return _scene(task, _map(task), now, states.bikes[index].copy(), stations, states.trucks[index])


def scenes_of_film(task: "TripTask", film: Film) -> list[Scene]:
    city = _map(task)
    frames = zip(film.times.tolist(), film.stations["bikes"], film.stations, film.trucks, strict=True)
    return [_scene(task, city, *frame) for frame in frames]


def _map(task: "TripTask") -> Map:
    words = DOCKS._replace(vehicle=task.vehicle_word, anchor="depot" * task.has_depot)
    return map_of(task.scenario.stations, words, [task.scenario.depot] * task.has_depot)


def _scene(
    task: "TripTask",
    city: Map,
    now: int,
    bikes: NDArray[Any],
    stations: NDArray[np.void],
    trucks: NDArray[np.void],
) -> Scene:
    trucks = trucks if city.words.vehicle else trucks[:0]
    drives = task.city.travel_seconds[trucks["origin"], trucks["station"]].clip(min=1)
    if (timetable := task.city.timetable) is not None:  # A frame does not say when a drive began.
        drives = drives * timetable.traffic[min(now // HOUR, len(timetable.traffic) - 1)]
    to_go = ((trucks["due"] - now) / drives).clip(0, 1) * (trucks["pending"] == 0)
    origins, goals = city.places[trucks["origin"]], city.places[trucks["station"]]
    vehicles = goals + to_go[:, None] * (origins - goals)
    loads = ["P" if truck["parked"] else str(truck["load"]) for truck in trucks]
    ways = list(np.stack([vehicles, city.places[trucks["target"]]], axis=1))
    lost = stations["lost_rentals"] + stations["lost_returns"]
    score = f"{lost.sum():,} rider{'s' * int(lost.sum() != 1)} lost"
    return Scene(
        city,
        task.moment(now - now % MINUTE),
        score,
        bikes,
        lost,
        vehicles,
        loads,
        ways,
        stations["docks"] - city.capacities,
    )
