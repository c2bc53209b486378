"""The loss that the stations should expect as they are, and how fast it grows while no truck comes."""

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Float, inlined
from bss_gym.clock import QUARTER

from .situation import Scratch, Situation
from .terrain import Terrain


@inlined
def burden_of(
    terrain: Terrain, seen: Situation, table: NDArray[np.float32], station: int, bikes: int
) -> Float:
    """Read the outlook's losses or credits for the present quarter, as the nowcast would have them."""
    docks = terrain.city.docks[station]
    level = min(max(bikes + terrain.weights.shift * seen.shifts[station], 0.0), docks)
    below, quarter = min(int(level), docks - 1), np.uint64(seen.state.clock.now // QUARTER)
    fewer = table[quarter, np.uint64(terrain.offsets[station] + below)]
    more = table[quarter, np.uint64(terrain.offsets[station] + below + 1)]
    return fewer + (level - below) * (more - fewer)


@inlined
def city_burden(terrain: Terrain, seen: Situation, scratch: Scratch, table: NDArray[np.float32]) -> float:
    total = 0.0
    for station in range(len(scratch.bikes)):
        total += burden_of(terrain, seen, table, station, scratch.bikes[station])
    return total
