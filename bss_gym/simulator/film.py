"""The film of a day: frames of all stations and trucks at even times, which change nothing in the simulation."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import inlined
from .state import STATION_FRAME, TRUCK, State


class Film(NamedTuple):
    """Each frame shows the state before anything has happened in its second."""

    times: NDArray[np.int64]  # (frames,)
    stations: NDArray[np.void]  # (frames, stations) of STATION_FRAME
    trucks: NDArray[np.void]  # (frames, trucks) of TRUCK

    def losses(self) -> NDArray[np.int32]:
        """Return the lost rentals and the lost returns up to the next frame, as (frames, stations, 2)."""
        return np.stack([self.stations["lost_rentals"], self.stations["lost_returns"]], axis=-1)


def filmed(states: State, window: tuple[int, int], seconds: int) -> State:
    """Return the same simulations with room for a frame at the start, at the end, and at each multiple of `seconds`."""
    shape = len(states.clock), len(_frame_times(window, seconds))
    states.clock["frame_seconds"] = seconds
    return states._replace(
        station_frames=np.zeros((*shape, states.bikes.shape[1]), STATION_FRAME),
        truck_frames=np.zeros((*shape, states.trucks.shape[1]), TRUCK),
    )


def film_of(states: State, window: tuple[int, int], index: int = 0) -> Film:
    """Return a copy of the frames that one simulation has taken so far."""
    taken, times = states.clock["frames"][index], _frame_times(window, states.clock["frame_seconds"][index])
    return Film(
        times[:taken], states.station_frames[index, :taken].copy(), states.truck_frames[index, :taken].copy()
    )


def _frame_times(window: tuple[int, int], seconds: int) -> NDArray[np.int64]:
    start, end = window
    return np.arange(start - start % seconds, end + seconds, seconds).clip(start, end)


@inlined
def is_filmed(state: State) -> bool:
    return len(state.station_frames) > 0


@inlined
def take_frames(start: int, end: int, state: State, time: Any) -> None:
    """Take those that are due by this time."""
    clock = state.clock
    while clock.frames < len(state.station_frames):
        if min((start // clock.frame_seconds + clock.frames) * clock.frame_seconds, end) > time:
            break
        for station in range(len(state.bikes)):
            frame = state.station_frames[clock.frames, station]
            frame.bikes, frame.lost_rentals, frame.lost_returns = state.bikes[station], 0, 0
        for truck in range(len(state.trucks)):
            state.truck_frames[clock.frames, truck] = state.trucks[truck]
        clock.frames += 1
