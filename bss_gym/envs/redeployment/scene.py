"""A layout of stations as a scene."""

import numpy as np

from ...clock import format_time
from ...pictures.scene import Scene, Words, map_of
from ...siting.coverage import activity
from ...siting.instance import Instance
from .rules import Episodes

WORDS = Words(
    "area out of reach", "area has a station", "{level} % within reach", "movable station", "fixed station"
)


def scene_of(instance: Instance, episodes: Episodes, index: int) -> Scene:
    """Show the stations as they stood in the last slot, or as they stand before the first."""
    centres, placed, slot = instance.areas.centres, episodes.placed[index], episodes.slot[index]
    fixed = instance.sites[instance.rules.fixed].tolist()
    demand = activity(instance.areas.rates).sum(axis=(0, 1))
    city = map_of(instance.areas.scenario.stations, WORDS, fixed, centres, demand)
    reach = 1 - instance.rules.losses[[*instance.rules.fixed, *placed]].min(axis=0)
    trips = episodes.seen[index] / 2
    return Scene(
        city,
        " to ".join(map(format_time, instance.edges[max(slot - 1, 0) : slot + 1].tolist())),
        f"{trips.sum():,.0f} trips wanted",
        (100 * reach).round().astype(int),
        np.zeros(len(centres), int),
        city.places[instance.sites[placed]],
        [""] * len(placed),
    )
