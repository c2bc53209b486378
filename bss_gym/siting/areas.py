"""Areas and the trips between them: from a scenario's stations, or from given matrices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..clock import DAY, HOUR
from ..errors import InputError
from ..forecast.flows import by_period
from ..scenario.demand import MAX_TRIPS_A_DAY, PART_OF_QUARTER, PARTS
from ..scenario.from_arrays import scenario_from_arrays
from ..scenario.model import Scenario
from ..scenario.stations import MAX_DISTANCE_KM
from .medians import Floats, Sites, best_sites, medians_of

MAX_AREAS, MAX_RATES = 1_000, 30_000_000
# The size of a station plays no part here, but a scenario needs one.
DOCKS = 20


@dataclass(frozen=True, eq=False)
class Areas:
    """A day is of one kind and has one volume. All kinds are equally likely, and so are all volumes."""

    scenario: Scenario
    centres: Sites  # (areas,): the scenario's station at which each lies
    members: Sites  # (stations,): the area of each of the scenario's stations
    rates: Floats  # (kinds, slots, areas, areas): expected trips
    volumes: Floats


def check_size(kinds: int, slots: int, areas: int) -> None:
    if kinds * slots * checks.whole("areas", areas, 2, MAX_AREAS) ** 2 > MAX_RATES:
        raise InputError(f"{areas:,} areas in {slots} slots are too many. Use fewer of either.")


def clustered(scenario: Scenario, areas: int, edges: NDArray[np.int64]) -> Areas:
    """Gather the stations round the centres that are nearest to their riders."""
    check_size(1, len(edges) - 1, areas)
    count = len(scenario.stations)
    if areas > count:
        raise InputError(
            f"There are {areas:,} areas, but {scenario.name!r} has only {count:,} stations to form them."
        )
    weights = scenario.rates.sum(axis=0)
    centres = best_sites(medians_of(scenario.distance_km.T, np.zeros(0, np.int64), areas, kicks=0), weights)
    members = scenario.distance_km[:, centres].argmin(axis=1)
    members[centres] = np.arange(areas)
    return _gathered(scenario, centres, members, edges)


def under_models(areas: Areas, models: Sequence[Scenario], edges: NDArray[np.int64]) -> list[Areas]:
    """Return the same areas with each model's trips. All get equally many volumes, so that they can be stacked."""
    if len(models) == 1 and models[0].demand is areas.scenario.demand:
        return [replace(areas, scenario=models[0])]
    check_size(len(models), len(edges) - 1, len(areas.centres))
    gathered = [_gathered(model, areas.centres, areas.members, edges) for model in models]
    count = max(len(own.volumes) for own in gathered)
    levels = (np.arange(count) + 0.5) / count
    return [replace(own, volumes=own.volumes[(levels * len(own.volumes)).astype(int)]) for own in gathered]


def _gathered(scenario: Scenario, centres: Sites, members: Sites, edges: NDArray[np.int64]) -> Areas:
    demand, count, areas = scenario.demand, len(scenario.stations), len(centres)
    rows, shares = demand.route_shares()
    in_parts = [scenario.rates * np.equal(PART_OF_QUARTER, part)[:, None] for part in range(PARTS)]
    departures = np.hstack([by_period(rates, edges, (0, DAY)) for rates in in_parts])
    pairs = members[rows % count] * areas + members[demand.route_destinations]
    rates = np.array([np.bincount(pairs, slot[rows] * shares, areas**2) for slot in departures], float)
    volumes = demand.volumes.astype(np.float64)
    return Areas(scenario, centres, members, rates.reshape(1, -1, areas, areas), volumes)


def from_matrices(rates: Any, edges: NDArray[np.int64], name: str = "matrices", **places: Any) -> Areas:
    """Make each area a station of a new scenario, at `coordinates` or `distance_km`."""
    count = rates.shape[-1]
    overlap = np.minimum(edges[1:], np.arange(HOUR, DAY + 1, HOUR)[:, None])
    overlap = (overlap - np.maximum(edges[:-1], np.arange(0, DAY, HOUR)[:, None])).clip(min=0)
    hourly = np.tensordot(overlap / np.diff(edges), rates.mean(axis=0), 1)
    scenario = scenario_from_arrays([DOCKS] * count, hourly, name=name, **places)
    return Areas(scenario, np.arange(count), np.arange(count), np.array(rates), np.ones(1))


def checked_matrices(rates: Any, distance_km: Any) -> tuple[Floats, Floats]:
    """Return rates as (kinds, slots, areas, areas), and the distances between the areas."""
    if rates is None or distance_km is None:
        raise InputError("rates and distance_km must be given together.")
    count = len(checks.array("distance_km", distance_km, np.float64, (None, None), 0, MAX_DISTANCE_KM))
    distances = checks.array("distance_km", distance_km, np.float64, (count, count), 0, MAX_DISTANCE_KM)
    kinds = (None,) * (np.array(rates, object).ndim == 4)
    name = f"rates, for the {count} areas of distance_km,"
    given = checks.array(name, rates, np.float64, (*kinds, None, count, count), 0, MAX_TRIPS_A_DAY)
    if not given.size:
        raise InputError("rates must have at least one slot.")
    given = given.reshape(-1, *given.shape[-3:])
    check_size(*given.shape[:3])
    if given.sum(axis=(1, 2, 3)).max() > MAX_TRIPS_A_DAY:
        raise InputError(f"rates give more than the limit of {MAX_TRIPS_A_DAY:,} trips a day.")
    return given, distances
