"""Drawing a slot's trips, and what those seen so far say about the day."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import inlined, kernel, pasted
from ..days.draws import alias_table, below, draw, exponential, pick, uniform
from ..days.sampling import poisson_ceiling
from .areas import Areas
from .coverage import activity
from .medians import Floats

# Each trip as origin * areas + destination
Pairs = NDArray[np.int64]

# A recorded trip that the model rules out must not rule out every day.
LEAST_RATE = 1e-12


class SlotDemand(NamedTuple):
    """Of one forecast, or of several when each field has a leading axis."""

    totals: Floats  # (kinds, slots)
    volumes: Floats
    pairs: NDArray[np.void]  # alias table with a row for each kind and slot
    log_rates: NDArray[np.float32]  # (kinds, slots, pairs)
    activity: Floats  # (kinds, slots, areas)


def slot_demand(areas: Areas) -> SlotDemand:
    rates = areas.rates.reshape(*areas.rates.shape[:2], -1)
    table = alias_table(rates.ravel(), np.arange(rates[..., 0].size + 1) * rates.shape[2])
    log_rates = np.log(rates.clip(min=LEAST_RATE)).astype(np.float32)
    return SlotDemand(rates.sum(axis=2), areas.volumes.copy(), table, log_rates, activity(areas.rates))


@pasted
def select_demand(demands: SlotDemand, index: int) -> SlotDemand:
    return SlotDemand(
        demands.totals[index],
        demands.volumes[index],
        demands.pairs[index],
        demands.log_rates[index],
        demands.activity[index],
    )


def pair_buffer(demand: SlotDemand) -> Pairs:
    return np.zeros(poisson_ceiling(demand.totals.max() * demand.volumes.max()), np.int64)


@inlined
def draw_day(probabilities: Floats, key: np.uint64) -> tuple[int, int]:
    """Return the index of a kind and of a volume."""
    left, last = uniform(draw(key, 0)), (0, 0)
    for kind in range(probabilities.shape[0]):
        for volume in range(probabilities.shape[1]):
            if left >= 0 and probabilities[kind, volume] > 0:
                left, last = left - probabilities[kind, volume], (kind, volume)
    return last


@inlined
def draw_any_day(demand: SlotDemand, key: np.uint64) -> tuple[int, int]:
    day = below(draw(key, 0), len(demand.totals) * len(demand.volumes))
    return day // len(demand.volumes), day % len(demand.volumes)


@kernel
def draw_pairs(demand: SlotDemand, key: np.uint64, kind: int, volume: int, slot: int, pairs: Pairs) -> int:
    """Write a slot's Poisson trips, and return their number."""
    width, stream = demand.log_rates.shape[2], draw(key, 1 + slot)
    first = (kind * demand.totals.shape[1] + slot) * width
    mean = demand.totals[kind, slot] * demand.volumes[volume]
    count, time = 0, np.float64(exponential(draw(stream, 0)))
    while time < mean and count < len(pairs):
        pairs[count] = pick(demand.pairs, first, first + width, draw(stream, 2 * count + 1)) - first
        count += 1
        time += exponential(draw(stream, 2 * count))
    return count


@inlined
def learn(
    demand: SlotDemand, slot: int, pairs: Pairs, probabilities: Floats, log_probabilities: Floats
) -> None:
    """Update the probabilities of each kind and volume by Bayes' rule."""
    highest = -np.inf
    for kind in range(len(probabilities)):
        fit = 0.0
        for pair in pairs if len(probabilities) > 1 else pairs[:0]:
            fit += demand.log_rates[kind, slot, pair]
        for index, volume in enumerate(demand.volumes):
            log_probabilities[kind, index] += (
                fit + len(pairs) * np.log(max(volume, LEAST_RATE)) - volume * demand.totals[kind, slot]
            )
            highest = max(highest, log_probabilities[kind, index])
    total = 0.0
    for index in range(probabilities.size):
        probabilities.flat[index] = np.exp(log_probabilities.flat[index] - highest)
        total += probabilities.flat[index]
    for index in range(probabilities.size):
        probabilities.flat[index] /= total
