"""Instances, actions and rewards of tour planning, and the policy `nothing`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ... import checks
from ...clock import HOUR, MINUTE, format_time
from ...days.splits import DAY_KEY, Days
from ...errors import InputError
from ...pictures.scene import Replay, Scene
from ...scenario.catalogue import DEFAULT_SCENARIO, ScenarioLike, load_scenario
from ...tours.arrays import PRESENT
from ...tours.instances import PAPER_SIZES, InstanceMaker
from ..base.columns import PER_EPISODE, Column, Figures, Layout
from ..base.compiled_task import CompiledTask
from ..base.steps import Masks, compile_steps
from ..base.task import Measures, Note
from ..view import Stateless
from . import rules
from .rules import STATION_FEATURES, TALLY, VEHICLE_FEATURES, Episodes, Observed, World
from .scene import replay_of, scene_of
from .view import TourView

PAPER_SCENARIO = "helsinki"
_OF_THE_INSTANCE = ("stations", "vehicles", "hours", "start", "capacities", "handling_minutes", "weights")
_OF_THE_SCENARIO = (
    "truck_capacity",
    "stop_seconds",
    "road_factor",
    "speed_kmh",
    "travel_seconds",
    "demand_scale",
)
ARGUMENTS = ("preset", *_OF_THE_INSTANCE, *_OF_THE_SCENARIO)


class TourPlanning(CompiledTask):
    id = "BSS/TourPlanning-v0"
    decision = "Stop by stop, the policy plans one tour for each vehicle against the expected demand. The loads follow from the tours."
    default_policies = "nothing,random,gch,pilot-vnd"
    replayed_policies, simple_baseline = "gch,pilot-vnd", "gch"
    tally_type = TALLY
    measures = averaged = ("objective", "improvement")
    levels = ("objective",)
    observed_type = Observed
    steps = compile_steps(rules.play, rules.observe, rules.select_observed, rules.begin, rules.is_over)

    def __init__(
        self,
        /,
        scenario: ScenarioLike | None = None,
        split: str = "train",
        preset: str | None = None,
        **settings: Any,
    ) -> None:
        checks.known_names("setting", settings, ["scenario", "split", *ARGUMENTS])
        settings = checks.preset(preset, PAPER_SIZES) | settings
        city = load_scenario(
            (PAPER_SCENARIO if preset else DEFAULT_SCENARIO) if scenario is None else scenario
        )
        self.scenario = city.with_settings(
            **{key: settings.pop(key) for key in _OF_THE_SCENARIO if key in settings}
        )
        # Instances are drawn like sampled days, whatever the scenario has recorded.
        self.days = Days(self.scenario.without_record(), split)
        self.maker = InstanceMaker(self.scenario, **settings)
        self.world = World(self.days.calendar, self.maker.region)
        self.observation_shapes = {
            "stations": (self.maker.stations, len(STATION_FEATURES)),
            "vehicle": (len(VEHICLE_FEATURES),),
        }
        self.mask_size = self.maker.stations + 1
        super().__init__()

    @classmethod
    def costs(cls, episodes: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
        return episodes["objective"]

    @classmethod
    def layout(cls, policies: list[Figures]) -> Layout:
        columns = [
            Column(
                "objective",
                "objective",
                meaning="Mainly the expected demand left unserved, plus the bikes off target at the end.",
            ),
            Column("improvement", "improvement", meaning="How far the tours lower the objective."),
        ]
        return Layout(columns, "objective", "objective", PER_EPISODE)

    def scene(self, episodes: Episodes, index: int = 0) -> Scene:
        return scene_of(self.scenario.stations, self.maker.start, episodes, index)

    def main_settings(self) -> dict[str, Any]:
        maker = self.maker
        return {
            "stations": maker.stations,
            "vehicles": maker.vehicles,
            "start": format_time(maker.start),
            "hours": maker.budget * MINUTE / HOUR,
        }

    def snapshot(self, episodes: Episodes) -> tuple[Scene, list[int]]:
        return self.scene(episodes), episodes.tours.routes["stops"][0, PRESENT].tolist()

    def replay(self, episodes: Episodes, notes: list[Note]) -> Replay:
        return replay_of(self.maker.start, episodes, notes)

    def new_episodes(self, count: int) -> Episodes:
        members, vehicle = np.zeros((count, self.maker.stations), np.int64), np.zeros(count, np.int64)
        return Episodes(np.zeros(count, DAY_KEY), *self.maker.blank_arrays(count), members, vehicle)

    def view(self, episodes: Episodes, masks: Masks, oracle: bool = False) -> TourView:
        return TourView(episodes, self.maker.start, self.maker.budget, *self.shown_to_all(masks))

    def opening_measures(self, episodes: Episodes) -> Measures:
        return super().opening_measures(episodes) | {
            "objective": episodes.tours.totals["objective"][:, 0].copy()
        }

    def _reward(self, measures: dict[str, Any]) -> Any:
        return measures["improvement"] + 0.0  # A copy, where it is an array

    def _action_space(self) -> spaces.Space[Any]:
        return spaces.Discrete(self.mask_size)

    def _check_bounds(self, actions: NDArray[np.int64]) -> None:
        if (outside := (actions < 0) | (actions >= self.mask_size)).any():
            raise InputError(
                f"The action {actions[outside][0]} is outside the action space. It takes a station from 0 to "
                f"{self.mask_size - 2}, or {self.mask_size - 1} to end the tour."
            )


class SendNoVehicle(Stateless):
    """End every tour at once."""

    def act(self, observation: object) -> np.int64:
        return np.int64(self._view.end_tour)
