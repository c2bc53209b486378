"""Frames of all stations and trucks at even times, which change nothing in the simulation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import inlined
from .charges import count_flat
from .city import City
from .state import STATION_FRAME, TRUCK, State

LOSSES = ("lost_rentals", "lost_returns")


class Frames(NamedTuple):
    """Each frame shows the state before anything has happened in its second."""

    times: NDArray[np.int64]  # (frames,)
    stations: NDArray[np.void]  # (frames, stations) of STATION_FRAME, with the losses so far
    trucks: NDArray[np.void]  # (frames, trucks) of TRUCK
    present: NDArray[np.void]  # (stations,) of STATION

    def losses(self) -> NDArray[np.int32]:
        """Return the lost rentals and the lost returns up to the next frame, as (frames, stations, 2)."""
        so_far = [np.vstack([self.stations[kind], self.present[kind]]) for kind in LOSSES]
        return np.diff(np.stack(so_far, axis=-1), axis=0)


def with_frames(states: State, window: tuple[int, int], seconds: int) -> State:
    """Return the same simulations with space for a frame at the start, at the end, and at each multiple of `seconds`."""
    shape = len(states.clock), len(_frame_times(window, seconds))
    states.clock["frame_seconds"] = seconds
    return states._replace(
        station_frames=np.zeros((*shape, states.bikes.shape[1]), STATION_FRAME),
        truck_frames=np.zeros((*shape, states.trucks.shape[1]), TRUCK),
    )


def frames_of(states: State, window: tuple[int, int]) -> Frames:
    """Return a copy of the frames that the first simulation has taken so far."""
    taken, times = states.clock["frames"][0], _frame_times(window, states.clock["frame_seconds"][0])
    stations, trucks = states.station_frames[0, :taken], states.truck_frames[0, :taken]
    return Frames(times[:taken], stations.copy(), trucks.copy(), states.stations[0].copy())


def _frame_times(window: tuple[int, int], seconds: int) -> NDArray[np.int64]:
    start, end = window
    return np.arange(start - start % seconds, end + seconds, seconds).clip(start, end)


@inlined
def has_frames(state: State) -> bool:
    return len(state.station_frames) > 0


@inlined
def take_frames(city: City, state: State, time: int) -> None:
    """Take those that are due by this time."""
    clock = state.clock
    while clock.frames < len(state.station_frames):
        due = min((city.start // clock.frame_seconds + clock.frames) * clock.frame_seconds, city.end)
        if due > time:
            break
        for station in range(len(state.bikes)):
            frame, present = state.station_frames[clock.frames, station], state.stations[station]
            frame.bikes, frame.docks = state.bikes[station], present.docks
            frame.flat_bikes = count_flat(city.electrics, state, station, due)
            frame.lost_rentals, frame.lost_returns = present.lost_rentals, present.lost_returns
        for truck in range(len(state.trucks)):
            state.truck_frames[clock.frames, truck] = state.trucks[truck]
        clock.frames += 1
