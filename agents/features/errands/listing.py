"""The stations that are worth a closer look: the best pickups, and the best deliveries."""

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Float, inlined, kernel
from bss_gym.clock import QUARTER
from bss_gym.forecast.expected_loss import nearest_quarter
from bss_gym.simulator.timetable import in_traffic, shift_end

from .outlook import RENTALS, RETURNS
from .situation import DELIVERY, HERE, PICKUP, STOPS, Scratch, Situation, work_begins
from .terrain import Terrain

BARRED = -1.0


@kernel
def list_stops(terrain: Terrain, seen: Situation, scratch: Scratch, stations: NDArray[np.int64]) -> int:
    """List the present station, and then pickups and deliveries in turn. Return their number."""
    city, state, flows = terrain.city, seen.state, seen.outlook.flows
    now, here = state.clock.now, state.trucks[state.clock.truck].station
    _mark_free(seen, scratch)
    losses, present = seen.outlook.losses, min(nearest_quarter(now), len(flows) - 1)
    left = shift_end(city.timetable, state.clock.truck, now, city.end) - now
    traffic, morning = in_traffic(city.timetable, QUARTER, now) / QUARTER, work_begins(terrain, state, left)

    pickups = deliveries = 0
    for station in range(len(scratch.bikes)):
        drive = traffic * city.travel_seconds[here, station] + 1
        arrival = now + int(drive) if drive < left else morning
        if scratch.promise[station] == BARRED or arrival >= city.end:
            continue
        then = min(nearest_quarter(arrival), len(flows) - 1)
        drift = flows[then, RETURNS, station] - flows[then, RENTALS, station]
        drift -= flows[present, RETURNS, station] - flows[present, RENTALS, station]
        level = scratch.bikes[station] + seen.volume * drift + terrain.weights.shift * seen.shifts[station]
        bikes, first = min(max(int(level + 0.5), 0), city.docks[station]), terrain.offsets[station]
        taking = _best_rate(terrain, losses[then], first + bikes, -1, bikes, drive)
        bringing = _best_rate(terrain, losses[then], first + bikes, 1, city.docks[station] - bikes, drive)
        scratch.promise[station] = max(taking, bringing)
        if taking > bringing:
            pickups = _sort_in(station, scratch.promise, scratch.best[PICKUP], pickups)
        elif bringing > 0:
            deliveries = _sort_in(station, scratch.promise, scratch.best[DELIVERY], deliveries)

    stations[HERE], listed = here, 1
    for rank in range(STOPS):
        for kind, count in ((PICKUP, pickups), (DELIVERY, deliveries)):
            if rank < count and listed < STOPS:
                stations[listed], listed = scratch.best[kind, rank], listed + 1
    return listed


@inlined
def _mark_free(seen: Situation, scratch: Scratch) -> None:
    state, allowed = seen.state, seen.allowed[len(seen.allowed) - len(scratch.bikes) :]
    for station in range(len(scratch.bikes)):
        scratch.promise[station] = (
            0.0 if allowed[station] and not state.stations[station].closures else BARRED
        )
    for truck in range(len(state.trucks)):
        scratch.promise[state.trucks[truck].target] = BARRED


@inlined
def _best_rate(
    terrain: Terrain, losses: NDArray[np.float32], place: int, step: int, most: int, drive: float
) -> Float:
    """Move bikes for as long as that raises the gain per second. The lure lists stations that only have bikes to spare."""
    city, weights = terrain.city, terrain.weights
    gain, seconds, lure = 0.0, drive, weights.lure - weights.least_gain - terrain.handling_cost
    for moved in range(min(most, city.truck_capacity)):
        extra = losses[np.uint64(place + step * moved)] - losses[np.uint64(place + step * (moved + 1))] + lure
        if extra * seconds <= gain * city.handling_seconds:
            break
        gain, seconds = gain + extra, seconds + city.handling_seconds
    return gain / seconds


@inlined
def _sort_in(station: int, promise: NDArray[np.float64], best: NDArray[np.int64], count: int) -> int:
    """Return the new length of the list. A full one loses its last."""
    place = count
    while place > 0 and promise[best[place - 1]] < promise[station]:
        if place < len(best):
            best[place] = best[place - 1]
        place -= 1
    if place < len(best):
        best[place] = station
    return min(count + 1, len(best))
