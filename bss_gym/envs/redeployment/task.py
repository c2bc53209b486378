"""Days, actions and rewards of redeployment."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ... import checks
from ...clock import format_time
from ...days.splits import DAY_KEY, Days
from ...errors import InputError
from ...pictures.scene import Replay, Scene
from ...scenario.catalogue import ScenarioLike
from ...siting.areas import under_models
from ...siting.coverage import CLOSURES
from ...siting.demand import Pairs, SlotDemand, pair_buffer, slot_demand
from ...siting.instance import INSTANCE_SETTINGS, build_instance
from ...siting.shifting import NAME
from ..base.columns import PER_EPISODE, REWARD, Column, Figures, Layout
from ..base.compiled_task import CompiledTask
from ..base.steps import Masks, compile_steps
from ..base.task import Note
from . import rules
from .actions import OneMove
from .rules import AREA_FEATURES, TALLY, Episodes, Observed, World
from .scene import replay_of, scene_of
from .view import SiteOracleView, SiteView


class Redeployment(CompiledTask):
    id = "BSS/Redeployment-v0"
    decision = "Before each slot of the day, the policy decides in which areas the movable stations stand."
    averaged = ("demand", "covered_demand", "moves")
    small_actions = OneMove
    default_policies = "fixed,random,milp,online-stochastic:samples=100,expected-value"
    replayed_policies, simple_baseline = "fixed,expected-value", "fixed"
    own_scenarios = {NAME: "a generated city whose activity shifts through the day"}  # noqa: RUF012 - a constant
    tally_type = TALLY
    measures = TALLY.names or ()
    observed_type = Observed
    steps = compile_steps(rules.play, rules.observe, rules.select_observed, rules.begin, rules.is_over)

    def __init__(
        self,
        /,
        scenario: ScenarioLike | None = None,
        split: str = "train",
        recorded: bool | None = None,
        **settings: Any,
    ) -> None:
        checks.known_names("setting", settings, ["scenario", "split", "recorded", *INSTANCE_SETTINGS])
        self.instance = instance = build_instance(scenario, **settings)
        start, end = map(format_time, instance.edges[[0, -1]].tolist())
        self.scenario = instance.areas.scenario.with_settings(start=start, end=end)
        self.days = Days(self.scenario, split, recorded)
        forecast_areas = under_models(
            instance.areas, [each.models[0] for each in self.forecasts], instance.edges
        )
        self._instances = [replace(instance, areas=own) for own in forecast_areas]
        demands = SlotDemand(*map(np.array, zip(*map(slot_demand, forecast_areas), strict=True)))
        self.world = World(
            self.days.calendar, instance.rules, demands, instance.sites, instance.opening, *self._record()
        )
        areas = len(instance.areas.centres)
        self._movable, self._sites = len(instance.opening), len(instance.sites)
        self.observation_shapes = {
            "areas": (areas, len(AREA_FEATURES)),
            "clock": (1,),
            "walks": (self._movable, areas),
        }
        self.mask_size = self._movable * self._sites
        super().__init__()

    @classmethod
    def costs(cls, episodes: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
        """The demand that is not covered, plus the cost of moves."""
        return np.asarray(episodes["demand"] - episodes["return"])

    @classmethod
    def layout(cls, policies: list[Figures]) -> Layout:
        priced = any(abs(each["cost"] + each["covered_demand"]) > 1e-6 for each in policies)
        columns = [
            Column(
                "covered",
                "covered_demand",
                meaning="The trips, each counted less the further its ends lie from a station.",
            ),
            Column("demand", "demand", meaning="All trips that were wanted."),
            Column("moves", "moves", meaning="How often a station was moved."),
        ]
        compared = "reward (covered demand less moves)" if priced else "covered demand"
        return Layout([*[REWARD] * priced, *columns], compared, timing=PER_EPISODE)

    def scene(self, episodes: Episodes, index: int = 0) -> Scene:
        return scene_of(self.instance, episodes, index)

    def main_settings(self) -> dict[str, Any]:
        instance = self.instance
        return {
            "areas": len(instance.areas.centres),
            "stations": self._movable + len(instance.rules.fixed),
            "movable": self._movable,
            "slots": len(instance.edges) - 1,
            "closure": list(CLOSURES)[instance.rules.closure],
        }

    def snapshot(self, episodes: Episodes) -> tuple[Scene, list[int]]:
        return self.scene(episodes), self.instance.sites[episodes.placed[0]].tolist()

    def replay(self, episodes: Episodes, notes: list[Note]) -> Replay:
        costs = [float(self.costs(note.totals)) for note in notes]
        return replay_of(notes, costs, priced=bool(self.instance.rules.move_cost))

    def _record(self) -> tuple[NDArray[np.int64], Pairs]:
        """Return the recorded trips as pairs of areas, and where each slot of each day begins among them."""
        calendar, areas = self.days.calendar, self.instance.areas
        trips, days = calendar.recorded_trips, calendar.recorded_offsets
        starts = [
            first + np.searchsorted(trips["depart"][first:stop], self.instance.edges[:-1])
            for first, stop in pairwise(days)
        ]
        pairs = areas.members[trips["origin"]] * len(areas.centres) + areas.members[trips["destination"]]
        return np.concatenate([*starts, days[-1:]]), pairs

    def new_episodes(self, count: int) -> Episodes:
        demands = self.world.demands
        _, kinds, _, areas = demands.activity.shape
        probabilities = np.zeros((count, kinds, demands.volumes.shape[1]))
        most_pairs = max(len(pair_buffer(demands)), np.diff(self.world.recorded_offsets).max(initial=0))
        return Episodes(
            day_keys=np.zeros(count, DAY_KEY),
            slot=np.zeros(count, np.int64),
            placed=np.tile(self.instance.opening, (count, 1)),
            seen=np.zeros((count, areas)),
            probabilities=probabilities + 1 / probabilities[0].size,
            log_probabilities=probabilities,
            pairs=np.zeros(most_pairs, np.int64),
            walks=np.zeros((2, areas)),
            board=np.zeros(self._sites, np.int64),
        )

    def _with_own_scratch(self, episodes: Episodes) -> Episodes:
        return episodes._replace(
            pairs=np.empty_like(episodes.pairs),
            walks=np.empty_like(episodes.walks),
            board=np.empty_like(episodes.board),
        )

    def view(self, episodes: Episodes, masks: Masks, oracle: bool = False) -> SiteView:
        instances = dict(zip(self.forecasts, self._instances, strict=True))
        shown: tuple[Any, ...] = instances, episodes, *self.shown_to_all(masks)
        return SiteOracleView(self.world, *shown) if oracle else SiteView(*shown)

    def _reward(self, measures: dict[str, Any]) -> Any:
        measures["move_cost"] = self.instance.rules.move_cost * measures["moves"]
        return measures["covered_demand"] - measures["move_cost"]

    def _action_space(self) -> spaces.Space[Any]:
        return spaces.MultiDiscrete([self._sites] * self._movable)

    def _check_bounds(self, actions: NDArray[np.int64]) -> None:
        if (outside := (actions < 0) | (actions >= self._sites)).any():
            raise InputError(
                f"The site {actions[outside][0]} is outside the action space, which runs from 0 to {self._sites - 1}."
            )
