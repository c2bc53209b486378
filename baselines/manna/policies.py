"""The policies of redeployment. Only `expected-value` allows for closure and the cost of moves."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from bss_gym import checks
from bss_gym.envs.redeployment.view import SiteOracleView, SiteView
from bss_gym.siting.demand import pair_buffer, slot_demand
from bss_gym.siting.layouts import best_layout, search_of
from bss_gym.siting.medians import Floats, Sites
from bss_gym.siting.schedules import improved_schedule

from ..solving.result import NoSolutionError, Status
from .consensus import Futures, consensus, sample_trips, solve_samples
from .model import LIMITS, Model

SAMPLES, MOST_SAMPLES = 500, 100_000
# A sample starts from the best layout for the expected trips, so it needs few.
KICKS_PER_SAMPLE = 20


class _Siting:
    """Solves single slots by the compiled search, and then by any MILP solver, which starts from its layout."""

    def __init__(
        self, view: SiteView, solver: str = "cbc", nodes: int = LIMITS.nodes, time_limit: float | None = None
    ) -> None:
        self._view, self._rules, self._movable = view, view.instance.rules, len(view.instance.opening)
        self._search = search_of(self._rules, self._movable)
        limits = {"solver": solver, "nodes": nodes, "seconds": time_limit}
        self._limits = None if solver == "compiled" else LIMITS.with_given(**limits)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        """A new model forgets the solver's last basis, so an episode does not depend on those before it."""
        vars(self).pop("_model", None)
        self.counts: Counter[str] = Counter()
        self._random = np.random.default_rng(seed)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_model"}

    @cached_property
    def _model(self) -> Model:
        assert self._limits is not None
        return Model(self._rules, self._movable, self._limits)

    def _best(self, trips: Floats) -> Sites:
        start = best_layout(self._search, trips)
        if self._limits is not None:
            try:
                result = self._model.solve(trips, start)
                self.counts["timeouts"] += result.status is Status.TIME_LIMIT
                self.counts["fallbacks"] += result.status is Status.UNSOLVED
                return result.plan
            except NoSolutionError:
                self.counts["fallbacks"] += 1
        return start

    def _order(self, sites: Sites) -> Sites:
        """Give each site to the station that is nearest, so that those which stay keep theirs."""
        instance = self._view.instance
        apart = instance.distance_km[np.ix_(self._view.placed, instance.sites[sites])]
        stays = self._view.placed[:, None] == sites
        return np.asarray(sites[linear_sum_assignment(apart - stays * (apart.sum() + 1))[1]])


class Deterministic(_Siting):
    """`milp`: the model on the demand that is expected before the day, solved once."""

    def __init__(
        self, view: SiteView, solver: str = "cbc", nodes: int = LIMITS.nodes, time_limit: float | None = None
    ) -> None:
        super().__init__(view, solver, nodes, time_limit)
        self._plan = [self._best(trips) for trips in view.instance.areas.rates.mean(axis=0)]
        self._planning_counts = self.counts

    def act(self, observation: object) -> Sites:
        self.counts = self._planning_counts
        return self._order(self._plan[self._view.slot])


class Oracle(_Siting):
    """`milp-oracle`: the model on each slot's true trips."""

    oracle = True
    _view: SiteOracleView

    def act(self, observation: object) -> Sites:
        return self._order(self._best(self._view.coming_trips()[0]))


class OnlineStochastic(_Siting):
    """Algorithm 1: sample the remaining slots, solve each sample, and follow the consensus for one slot."""

    def __init__(self, view: SiteView, samples: int = SAMPLES, solver: str = "compiled") -> None:
        super().__init__(view, solver)
        self._samples = checks.whole("samples", samples, 1, MOST_SAMPLES)
        self._demand = slot_demand(view.instance.areas)

    def act(self, observation: object) -> Sites:
        expected, stream = self._view.expected_trips(), int(self._random.integers(2**63))
        futures = Futures(self._demand, self._view.chances, stream, pair_buffer(self._demand))
        trips = np.zeros(expected.shape)
        if self._limits is None:
            plans = np.tile([self._best(slot) for slot in expected], (self._samples, 1, 1))
            solve_samples(self._search, futures, KICKS_PER_SAMPLE, trips, plans)
        else:
            plans = np.zeros((self._samples, len(trips), self._movable), np.int64)
            for sample, plan in enumerate(plans):
                sample_trips(futures, sample, trips)
                plan[:] = [self._best(slot) for slot in trips]
        return self._order(consensus(plans)[0])


class ExpectedValue(_Siting):
    """Plan the remaining slots for the trips now expected, under the exact reward, and follow the plan for one."""

    def __init__(self, view: SiteView) -> None:
        super().__init__(view, "compiled")

    def act(self, observation: object) -> Sites:
        trips, placed = self._view.expected_trips(), self._view.placed
        starts = [[self._best(slot) for slot in trips], [self._best(trips.sum(axis=0))] * len(trips)]
        if len(np.setdiff1d(placed, self._rules.fixed)) == self._movable:
            starts.insert(0, [placed] * len(trips))
        plans = [improved_schedule(self._rules, trips, placed, np.array(start)) for start in starts]
        return self._order(max(plans, key=lambda plan: round(plan[1], 6))[0][0])
