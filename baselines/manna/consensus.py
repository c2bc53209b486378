"""Algorithm 1: solve sampled futures, and take the plan that agrees most with the others."""

import numpy as np

from bss_gym.compiled import kernel
from bss_gym.days.draws import draw
from bss_gym.days.splits import LOOKAHEAD, day_key
from bss_gym.siting.demand import Pairs, SlotDemand, draw_day, draw_pairs
from bss_gym.siting.medians import Floats, Medians, Sites, improve_sites


@kernel
def sample_weights(demand: SlotDemand, chances: Floats, stream: int, pairs: Pairs, weights: Floats) -> None:
    """Add each area's departures and arrivals to `weights`, as (samples, the day's last slots, areas)."""
    samples, slots, areas = weights.shape
    for sample in range(samples):
        key = day_key(LOOKAHEAD, stream, sample)
        kind, volume = draw_day(chances, key)
        for slot in range(slots):
            count = draw_pairs(demand, key, kind, volume, demand.totals.shape[1] - slots + slot, pairs)
            for pair in pairs[:count]:
                weights[sample, slot, pair // areas] += 1
                weights[sample, slot, pair % areas] += 1


@kernel
def solve_samples(medians: Medians, weights: Floats, stream: int, plans: Sites) -> None:
    """Improve `plans`, as (samples, slots, movable), each for its own weights."""
    for sample in range(len(plans)):
        for slot in range(plans.shape[1]):
            improve_sites(
                medians, weights[sample, slot], draw(draw(stream, sample), slot), plans[sample, slot]
            )


def consensus(plans: Sites) -> Sites:
    """Equation (11): return the plan whose choices of slot and site have the most votes."""
    choices = plans + (plans.max() + 1) * np.arange(plans.shape[1])[:, None]
    votes = np.bincount(choices.ravel())
    return np.asarray(plans[votes[choices].sum(axis=(1, 2)).argmax()])
