"""The simulator's states and films as scenes."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..._util.text import counted
from ...clock import HOUR, MINUTE
from ...pictures.replay import Replay, Visit
from ...pictures.scene import DOCKS, Map, Scene, map_of
from ...simulator.frames import Frames
from ...simulator.state import State
from .visits import Operation, work_text

if TYPE_CHECKING:
    from .task import TripTask

WORDS = DOCKS._replace(lost_rentals="lost rentals", lost_returns="lost returns")
# How long a mark of moved bikes stays
MARK_SECONDS = 15 * MINUTE


def present_scene(task: "TripTask", states: State, index: int) -> Scene:
    now, stations = int(states.clock["now"][index]), states.stations[index]
    return _scene(task, _map(task), now, states.bikes[index].copy(), stations, states.trucks[index])


def scenes_of_frames(task: "TripTask", frames: Frames) -> list[Scene]:
    city = _map(task)
    moments = zip(
        frames.times.tolist(), frames.stations["bikes"], frames.stations, frames.trucks, strict=True
    )
    return [_scene(task, city, *frame) for frame in moments]


def replay_of(task: "TripTask", scenes: list[Scene], operations: list[Operation]) -> Replay:
    times = np.array([scene.time for scene in scenes])
    moved, visits = np.zeros((len(scenes), len(scenes[0].levels)), int), []
    for operation in operations:
        first, stop = np.searchsorted(times, [operation.time, operation.time + MARK_SECONDS], "right")
        moved[first : max(stop, first + 1), operation.station] += operation.bikes
        at, moment = (
            np.interp(operation.time, times, range(len(times))),
            task.moment(operation.time - operation.time % MINUTE),
        )
        visits.append(
            Visit(float(at), moment, operation.station, operation.bikes, _told(operation, task.vehicle_name))
        )
    city = scenes[0].map
    city = replace(city, words=city.words._replace(moved="bikes just brought or taken"))
    scenes = [replace(scene, map=city, moved=own) for scene, own in zip(scenes, moved, strict=True)]
    return Replay(scenes, visits, "Riders lost so far", [int(scene.lost.sum()) for scene in scenes])


def _told(operation: Operation, vehicle_name: str) -> str:
    who = "the operator" if operation.truck is None else f"{vehicle_name} {operation.truck + 1}"
    return f"{who} {work_text(operation.bikes, operation.swaps) or ('stops' if operation.arrives else 'leaves empty')}"


def _map(task: "TripTask") -> Map:
    words = WORDS._replace(vehicle=task.vehicle_word, anchor="depot" * task.has_depot)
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
    lost_rentals, lost_returns = stations["lost_rentals"].copy(), stations["lost_returns"].copy()
    return Scene(
        city,
        task.moment(now - now % MINUTE),
        f"{counted(int(lost_rentals.sum() + lost_returns.sum()), 'rider')} lost",
        bikes,
        vehicles,
        loads,
        ways,
        time=now,
        lost_rentals=lost_rentals,
        lost_returns=lost_returns,
        lent=stations["docks"] - city.capacities,
    )
