"""From settings to one problem of redeployment."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from .._util.locking import locked
from ..clock import format_time, parse_time
from ..errors import InputError
from ..scenario.catalogue import ScenarioLike, load_scenario
from .areas import Areas, checked_matrices, clustered, from_matrices
from .coverage import CLOSURES, NO_CLOSURE, Rules, activity, walk_losses
from .medians import Floats, Sites, best_sites, medians_of
from .schedules import improved_schedule
from .shifting import NAME, shifting_city

PAPER_SIZES = {
    f"paper-{areas}-{stations}-{movable}": {"areas": areas, "stations": stations, "movable": movable}
    for areas, stations, movable in ((12, 6, 3), (18, 9, 5), (24, 12, 6), (30, 15, 8), (40, 20, 10))
}
_DEFAULTS: dict[str, Any] = {
    "areas": None,
    "sites": None,
    "stations": None,
    "movable": None,
    "slots": None,
    "start": "08:00",
    "end": "24:00",
    "decay": 0.6,
    "decay_form": "linear",
    "closure": "none",
    "move_cost": 0.0,
    "fixed_seed": 0,
    "demand_scale": None,
    "rates": None,
    "distance_km": None,
}
INSTANCE_SETTINGS = ["preset", *_DEFAULTS]
USUAL_AREAS, USUAL_SLOTS, MAX_SLOTS = 24, 4, 96


@dataclass(frozen=True, eq=False)
class Instance:
    """All that is known of a problem before its day begins. Sites are numbered by their place in `sites`."""

    areas: Areas
    sites: Sites  # the area of each
    distance_km: Floats  # (sites, areas)
    edges: NDArray[np.int64]  # (slots + 1,): seconds since midnight
    rules: Rules
    opening: Sites  # (movable,): with the fixed stations, the best all-day layout

    def __deepcopy__(self, memo: object) -> "Instance":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance, tuple(vars(self).values())

    def __post_init__(self) -> None:
        """Policies share it with the environment."""
        locked(self)


def build_instance(
    scenario: ScenarioLike | None = None, preset: str | None = None, **settings: Any
) -> Instance:
    checks.known_names("setting", settings, INSTANCE_SETTINGS)
    given: dict[str, Any] = _DEFAULTS | checks.preset(preset, PAPER_SIZES) | settings
    areas, edges = _areas(scenario, given)
    sites = _sites(areas, given["sites"])
    stations, movable = given["stations"], given["movable"]
    stations = max(len(sites) // 2, 1) if stations is None else checks.whole("stations", stations, 1)
    if stations > len(sites):
        raise InputError(
            f"There are {stations:,} stations, but only {len(sites):,} sites. Use fewer stations or more areas."
        )
    movable = math.ceil(stations / 2) if movable is None else checks.whole("movable", movable, 1, stations)
    checks.known_names("closure", [checks.text("closure", given["closure"])], CLOSURES)

    distance_km = areas.scenario.stations.between(areas.centres, areas.centres[sites, None])
    losses = walk_losses(distance_km, given["decay"], given["decay_form"])
    rules = Rules(losses, given["decay_form"] == "exponential", NO_CLOSURE, 0.0, np.zeros(0, np.int64))
    move_cost = checks.number("move_cost", given["move_cost"], 0, 1e9)
    random = np.random.RandomState(checks.whole("fixed_seed", given["fixed_seed"], 0, 2**32 - 1))
    layout = random.permutation(_all_day_layout(rules, areas.rates.mean(axis=0).sum(axis=0), stations))
    rules = rules._replace(
        closure=CLOSURES[given["closure"]], move_cost=move_cost, fixed=np.sort(layout[movable:])
    )
    return Instance(areas, sites, distance_km, edges, rules, np.sort(layout[:movable]))


def _areas(scenario: ScenarioLike | None, given: dict[str, Any]) -> tuple[Areas, NDArray[np.int64]]:
    count, slots = given["areas"], given["slots"]
    scale = {} if given["demand_scale"] is None else {"demand_scale": given["demand_scale"]}
    if given["rates"] is not None or given["distance_km"] is not None:
        if any(other is not None for other in (scenario, count, slots)):
            raise InputError(
                "rates and distance_km take the place of scenario, areas and slots, so leave those out."
            )
        rates, distance_km = checked_matrices(given["rates"], given["distance_km"])
        edges = _edges(given, rates.shape[1])
        return _scaled(from_matrices(rates, edges, distance_km=distance_km), scale), edges
    edges = _edges(given, USUAL_SLOTS if slots is None else slots)
    name = NAME if scenario is None else scenario
    if isinstance(name, str) and (match := re.fullmatch(rf"{NAME}(?:-(\d{{1,9}}))?", name)):
        generated = shifting_city(USUAL_AREAS if count is None else count, edges, int(match[1] or 0))
        return _scaled(generated, scale), edges
    city = load_scenario(name).with_settings(**scale)
    return clustered(city, min(USUAL_AREAS, len(city.stations)) if count is None else count, edges), edges


def _scaled(areas: Areas, scale: dict[str, Any]) -> Areas:
    """Scale areas whose rates did not come from their scenario."""
    scenario = areas.scenario.with_settings(**scale)
    return replace(areas, scenario=scenario, rates=areas.rates * scenario.settings.demand_scale)


def _edges(given: dict[str, Any], slots: object) -> NDArray[np.int64]:
    start, end = parse_time("start", given["start"]), parse_time("end", given["end"])
    count = checks.whole("slots", slots, 1, MAX_SLOTS)
    if end < start + count:
        raise InputError(
            f"end ({format_time(end)}) must come after start ({format_time(start)}), with time for each slot."
        )
    return start + np.arange(count + 1) * (end - start) // count


def _sites(areas: Areas, given: object) -> Sites:
    """A number stands for so many of the busiest areas."""
    count = len(areas.centres)
    if given is None or np.isscalar(given):
        busiest = np.argsort(-activity(areas.rates).sum(axis=(0, 1)), kind="stable")
        return np.sort(busiest[: count if given is None else checks.whole("sites", given, 1, count)])
    sites = checks.array("sites", given, np.int64, (None,), 0, count - 1)
    if len(np.unique(sites)) < max(len(sites), 1):
        raise InputError("sites must list one or more areas, each once.")
    return np.array(sites)


def _all_day_layout(rules: Rules, trips: Floats, stations: int) -> Sites:
    start = best_sites(medians_of(rules.losses, rules.fixed, stations), activity(trips))
    return np.asarray(improved_schedule(rules, trips[None], start, start[None])[0][0])
