"""Solving Manna's model for a whole day, without Gymnasium."""

from bss_gym.siting.instance import Instance
from bss_gym.siting.layouts import best_layout, search_of
from bss_gym.siting.medians import Sites

from ..solving.result import Result, Status
from .model import LIMITS, Model


def solve(
    problem: Instance,
    *,
    iterations: int | None = None,
    nodes: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    solver: str = "cbc",
) -> Result[list[Sites]]:
    """Return each slot's sites for the movable stations. The objective is the expected demand that walking loses.

    Each slot has all the `nodes`, and an equal share of the `time_limit`. Nothing here takes `iterations`.
    """
    trips = problem.areas.rates.mean(axis=0)
    limits = LIMITS.with_given(solver=solver, nodes=nodes, seconds=time_limit, seed=seed)
    limits = limits.with_given(seconds=limits.seconds / len(trips))
    movable = len(problem.opening)
    model, search = Model(problem.rules, movable, limits), search_of(problem.rules, movable)
    slots = [model.solve(slot, best_layout(search, slot, seed)) for slot in trips]
    bounds = [slot.bound for slot in slots if slot.bound is not None]
    return Result(
        [slot.plan for slot in slots],
        sum(slot.objective for slot in slots),
        sum(bounds) if len(bounds) == len(slots) else None,
        max((slot.status for slot in slots), key=list(Status).index),
        sum(slot.seconds for slot in slots),
    )
