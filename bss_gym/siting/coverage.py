"""How much of a trip is covered, given the walks at its two ends."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from .._jit.compiled import inlined, kernel
from .medians import Floats, Sites

DECAY_FORMS = ("linear", "exponential")
NO_CLOSURE, MOVING_CLOSE, ALL_CLOSE = range(3)
CLOSURES = {"none": NO_CLOSURE, "moving": MOVING_CLOSE, "all": ALL_CLOSE}
CLOSED_SHARE = 0.5


class Rules(NamedTuple):
    losses: Floats  # (sites, areas): the share of a trip that one end's walk loses, from 0 to 1
    exponential: bool
    closure: int
    move_cost: float
    fixed: Sites


def walk_losses(distance_km: Floats, decay: float, decay_form: str) -> Floats:
    checks.known_names("decay_form", [checks.text("decay_form", decay_form)], DECAY_FORMS)
    reach = checks.number("decay", decay, 0, 1_000) * distance_km
    return np.ascontiguousarray(reach.clip(max=1) if decay_form == "linear" else -np.expm1(-reach))


@inlined
def closed_share(rules: Rules) -> float:
    """Return the share of a slot in which some stations may be closed."""
    return 0.0 if rules.closure == NO_CLOSURE else CLOSED_SHARE


@inlined
def covered_share(rules: Rules, at_origin: float, at_destination: float) -> float:
    if rules.exponential:
        return (1 - at_origin) * (1 - at_destination)
    return max(1 - at_origin - at_destination, 0.0)


@inlined
def open_site(rules: Rules, site: int, walks: Floats) -> None:
    """Lower each area's loss by walking to what this site offers."""
    for area in range(len(walks)):
        walks[area] = min(walks[area], rules.losses[site, area])


@inlined
def open_fixed_sites(rules: Rules, walks: Floats) -> None:
    for area in range(len(walks)):
        walks[area] = 1
    for site in rules.fixed:
        open_site(rules, site, walks)


@kernel
def covered_demand(rules: Rules, trips: Floats, sites: Sites, walks: Floats) -> float:
    """Return what the fixed stations and these cover of a matrix of trips. `walks` is scratch for each area."""
    open_fixed_sites(rules, walks)
    for site in sites:
        open_site(rules, site, walks)
    covered = 0.0
    for origin in range(len(walks)):
        for destination in range(len(walks)):
            covered += trips[origin, destination] * covered_share(rules, walks[origin], walks[destination])
    return covered


def activity(trips: NDArray[Any]) -> Floats:
    """Return each area's departures plus arrivals, from matrices on the last two axes."""
    return np.asarray(trips.sum(axis=-1) + trips.sum(axis=-2), np.float64)
