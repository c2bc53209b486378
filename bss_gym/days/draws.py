"""Random draws that compiled code can make, and that no library release changes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import Float, Int, Struct, inlined, kernel

# Walker's alias method: a slot gives its own index with probability `keep / 2**32`, and otherwise its alias.
SLOT = np.dtype([("keep", np.uint32), ("alias", np.int32)], align=True)


def _exponential_means(slices: int) -> NDArray[np.float32]:
    """Return the means of equally likely slices of the exponential distribution."""
    above = np.arange(1, slices + 1) / slices
    return np.asarray(np.diff(above * (1 - np.log(above)), prepend=0) * slices, np.float32)


# A logarithm would take longer than all the rest of sampling a trip.
EXPONENTIALS = _exponential_means(4096)


@inlined
def draw(key: int | np.uint64, index: int | np.uint64) -> np.uint64:
    """Return 64 random bits: output number `index` of the SplitMix64 stream that `key` starts."""
    bits = np.uint64(key) + (np.uint64(index) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def trip_key(trip: Struct) -> np.uint64:
    """Return random bits that follow from the trip alone, so that all policies meet the same rider."""
    return draw(draw(draw(trip.depart, trip.arrive), trip.origin), trip.destination)


@inlined
def exponential(bits: np.uint64) -> Float:
    """Turn the lowest random bits into an exponential number with a mean of 1."""
    return EXPONENTIALS[bits % np.uint64(len(EXPONENTIALS))]


@inlined
def below(bits: np.uint64, count: int) -> int:
    """Turn the upper half of random bits into a whole number in `[0, count)`."""
    number: Int = np.int64((bits >> np.uint64(32)) * np.uint64(count) >> np.uint64(32))
    return number


@inlined
def uniform(bits: np.uint64) -> float:
    """Turn the lower half of random bits into a number in `[0, 1)`."""
    return np.uint32(bits) * 2.0**-32


@inlined
def pick(slots: NDArray[np.void], first: int, stop: int, bits: np.uint64) -> Int:
    """Pick an index in `[first, stop)` by the weights of that row of an alias table."""
    index = first + below(bits, stop - first)
    slot = slots[np.uint64(index)]
    # Arithmetic, because a branch on a coin toss is mispredicted too often.
    return index + (slot.alias - index) * (np.uint32(bits) >= slot.keep)


def alias_table(weights: NDArray[Any], offsets: NDArray[np.int64]) -> NDArray[np.void]:
    """Build one table for all rows `weights[offsets[row]:offsets[row + 1]]`."""
    slots = np.zeros(len(weights), SLOT)
    slots["alias"] = np.arange(len(weights))
    _fill_rows(slots, weights.astype(np.float64), offsets.copy(), np.empty(len(weights), np.int64))
    return slots


@kernel
def _fill_rows(
    slots: NDArray[np.void], mass: NDArray[np.float64], offsets: NDArray[np.int64], queue: NDArray[np.int64]
) -> None:
    for row in range(len(offsets) - 1):
        first, stop = offsets[row], offsets[row + 1]
        total = 0.0
        for index in range(first, stop):
            total += mass[index]
        if total == 0:
            continue
        # Slots with less than their share gather at the front of the queue, the others at its back.
        light, heavy = first, stop
        for index in range(first, stop):
            mass[index] *= (stop - first) / total
            if mass[index] < 1:
                queue[light] = index
                light += 1
            else:
                heavy -= 1
                queue[heavy] = index
        # A donor that turns light joins the end of the light slots, where it already stands.
        for place in range(first, stop):
            if place == heavy or heavy == stop:
                break
            index, donor = queue[place], queue[heavy]
            slots[index].keep = max(mass[index], 0.0) * 2.0**32
            slots[index].alias = donor
            mass[donor] -= 1 - mass[index]
            if mass[donor] < 1:
                heavy += 1
