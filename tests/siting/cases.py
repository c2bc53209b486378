"""Small cases of redeployment, and their reward in plain Python."""

from collections import Counter

import numpy as np


def plain_reward(settings, distances, fixed, before, after, trips):
    """A slot's reward from the words of the manual. `distances` is (areas, sites)."""

    def covered(sites):
        if not sites:
            return 0
        walks = settings["decay"] * distances[:, list(sites)].min(axis=1)
        both = walks[:, None] + walks
        return (
            trips * (np.exp(-both) if settings.get("decay_form") == "exponential" else (1 - both).clip(min=0))
        ).sum()

    staying = Counter(before) & Counter(after)
    early = {"none": after, "moving": staying, "all": []}[settings.get("closure", "none")]
    moves = len(after) - staying.total()
    return (covered({*fixed, *early}) + covered({*fixed, *after})) / 2 - settings.get("move_cost", 0) * moves


def random_case(seed, areas=6, slots=3):
    random = np.random.default_rng(seed)
    distances = random.random((areas, areas)) * (1 - np.eye(areas))
    return {
        "rates": random.exponential(2, (2, slots, areas, areas))
        * random.exponential(1, (2, slots, areas, 1)),
        "distance_km": distances,
        "sites": random.permutation(areas)[:5].tolist(),
        "stations": 2 + seed % 2,
        "movable": 2,
        "decay": [0.4, 1.5][seed // 2 % 2],
        "decay_form": ["linear", "exponential"][seed // 4 % 2],
        "closure": ["none", "moving", "all"][seed % 3],
        "move_cost": seed % 5,
    }
