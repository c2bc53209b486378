"""Algorithm 1: solve sampled futures, and take the plan that agrees most with the others."""

from typing import NamedTuple

import numpy as np

from bss_gym._jit.compiled import kernel
from bss_gym.days.draws import draw
from bss_gym.days.splits import LOOKAHEAD, stream_key
from bss_gym.siting.demand import Pairs, SlotDemand, draw_day, draw_pairs
from bss_gym.siting.layouts import Search, improve_layout
from bss_gym.siting.medians import Floats, Sites


class Futures(NamedTuple):
    demand: SlotDemand
    probabilities: Floats  # (kinds, volumes)
    stream: int
    pairs: Pairs  # scratch for a slot's trips


@kernel
def sample_trips(futures: Futures, sample: int, trips: Floats) -> None:
    """Write one future, as (the day's last slots, origins, destinations)."""
    slots, areas, _ = trips.shape
    demand, key = futures.demand, stream_key(LOOKAHEAD, futures.stream, sample)
    kind, volume = draw_day(futures.probabilities, key)
    for index in range(trips.size):
        trips.flat[index] = 0
    for slot in range(slots):
        count = draw_pairs(demand, key, kind, volume, demand.totals.shape[1] - slots + slot, futures.pairs)
        for pair in futures.pairs[:count]:
            trips[slot, pair // areas, pair % areas] += 1


@kernel
def solve_samples(search: Search, futures: Futures, kicks: int, trips: Floats, plans: Sites) -> None:
    """Improve `plans`, as (samples, slots, movable), each for its own future. `trips` is scratch for one."""
    for sample in range(len(plans)):
        sample_trips(futures, sample, trips)
        for slot in range(len(trips)):
            key = draw(draw(futures.stream, sample), slot)
            improve_layout(search, trips[slot], key, kicks, plans[sample, slot])


def consensus(plans: Sites) -> Sites:
    """Equation (11): return the plan whose choices of slot and site have the most votes."""
    choices = plans + (plans.max() + 1) * np.arange(plans.shape[1])[:, None]
    votes = np.bincount(choices.ravel())
    return np.asarray(plans[votes[choices].sum(axis=(1, 2)).argmax()])
