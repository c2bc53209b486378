"""A layout of stations as a scene, and a day of them as a replay."""

from collections import Counter
from dataclasses import replace

from ..._util.text import counted
from ...clock import format_time
from ...pictures.scene import Annotation, Map, Replay, Scene, Words, map_of
from ...siting.coverage import activity
from ...siting.instance import Instance
from ..base.task import Note
from .rules import Episodes

WORDS = Words(
    "out of reach: 0 %",
    "50 %",
    "at a station: 100 %",
    "a reach of {level} %: so many of its riders would walk to the nearest station",
    vehicle="movable station",
    anchor="fixed station",
    place="area",
    level="Reach, in per cent",
)


def scene_of(instance: Instance, episodes: Episodes, index: int) -> Scene:
    """Show the stations as they stood in the last slot, or as they stand before the first."""
    centres, placed, slot = instance.areas.centres, episodes.placed[index], episodes.slot[index]
    fixed = instance.sites[instance.rules.fixed].tolist()
    demand = activity(instance.areas.rates).sum(axis=(0, 1))
    city = map_of(instance.areas.scenario.stations, WORDS, fixed, centres, demand)
    numbers = [str(area) for area in range(len(centres))]
    names = [
        own if name.isdigit() else f"{own} ({name})" for own, name in zip(numbers, city.names, strict=True)
    ]
    city = replace(city, names=tuple(names), numbered=False, labels=numbers)
    reach = 1 - instance.rules.losses[[*instance.rules.fixed, *placed]].min(axis=0)
    return Scene(
        city,
        " to ".join(map(format_time, instance.edges[max(slot - 1, 0) : slot + 1].tolist())),
        f"{episodes.seen[index].sum() / 2:,.0f} trips wanted",
        (100 * reach).round().astype(int),
        city.places[instance.sites[placed]],
        [""] * len(placed),
        time=int(instance.edges[slot]),
    )


def replay_of(notes: list[Note], costs: list[float], priced: bool) -> Replay:
    """Each note's snapshot is a scene, with the area of each movable station."""
    (opening, before), scenes, visits = notes[0].snapshot, [], []
    city = replace(opening.map, words=WORDS._replace(arrow="move before this slot"))
    for slot, ((scene, areas), totals) in enumerate(notes):
        moves, before = _moves(city, before, areas), areas
        moment = scene.moment.partition(" ")[0]
        for origin, goal in moves:
            visits.append(
                Annotation(slot - 1, moment, origin, 0, f"a station leaves for area {city.names[goal]}")
            )
            visits.append(
                Annotation(slot - 1, moment, goal, 0, f"a station comes from area {city.names[origin]}")
            )
        caption = f"cost {costs[slot]:,.1f}, " * priced
        caption += f"{totals['covered_demand']:,.0f} of {totals['demand']:,} trips covered"
        caption += f", {counted(totals['moves'], 'move')}"
        arrows = [city.places[list(move)] for move in moves]
        scenes.append(replace(scene, map=city, caption=caption, arrows=arrows))
    return Replay(scenes, visits, "Cost" if priced else "Trips not covered", costs, slotted=True)


def _moves(city: Map, before: list[int], after: list[int]) -> list[tuple[int, int]]:
    """The stations are alike, so the areas that lose one are paired with the nearest that gain one."""
    from scipy.optimize import linear_sum_assignment  # It is slow to load.
    from scipy.spatial.distance import cdist

    origins, goals = (
        list((Counter(one) - Counter(other)).elements()) for one, other in ((before, after), (after, before))
    )
    pairs = zip(*linear_sum_assignment(cdist(city.places[origins], city.places[goals])), strict=True)
    return [(origins[origin], goals[goal]) for origin, goal in pairs]
