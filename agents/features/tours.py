"""Tour planning: a row for each station, and one for ending the tour."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bss_gym.envs.tour_planning.rules import (
    AVOIDABLE,
    DELIVERS,
    DRIVE,
    HOME,
    MOVABLE,
    PICKS_UP,
    STATION_FEATURES,
    TIME_LEFT,
    TIME_SCALE,
    VEHICLE_FEATURES,
)
from bss_gym.envs.tour_planning.view import TourView

from .featurizer import CONTEXT, Arrays, Featurizer, Seen, columns, feature_space, hint_from

SHARPNESS = 4.0
# Ending is hinted at like a stop that moves this share of a load per `TIME_SCALE`.
WORTH_OF_ENDING = 0.005
OWN_FEATURES = 7


class TourFeaturizer(Featurizer):
    serves = ("BSS/TourPlanning-v0",)

    def __init__(self, view: TourView) -> None:
        self._view, self.action_space = view, view.action_space
        self._budget = view.budget_minutes / TIME_SCALE
        rows = view.end_tour + 1, OWN_FEATURES + len(STATION_FEATURES)
        self.observation_space = feature_space(stops=rows, **{CONTEXT: (len(VEHICLE_FEATURES) + 2,)})

    def look(self, observations: Arrays) -> Seen:
        masks, vehicle = self._view.all_masks(), observations["vehicle"]
        stations = np.pad(observations["stations"], ((0, 0), (0, 1), (0, 0)))
        drive, home, avoidable = (
            stations[..., column] / (1 - stations[..., column]) for column in (DRIVE, HOME, AVOIDABLE)
        )
        moved, left = stations[..., MOVABLE] * masks, vehicle[:, TIME_LEFT] * self._budget
        spare = left[:, None] - drive - home
        rate = (moved + np.minimum(moved, avoidable)) / drive.clip(min=0.01)
        rate[:, -1] = WORTH_OF_ENDING
        ends = np.arange(rate.shape[1]) == rate.shape[1] - 1
        kind = stations[..., PICKS_UP] - stations[..., DELIVERS]
        own = columns(
            hint_from(rate, SHARPNESS),
            ends,
            masks,
            2 * rate.clip(max=2),
            kind * moved,
            np.tanh(spare / 2),
            np.tanh(spare / 8),
        )
        context = np.hstack([vehicle, columns(np.tanh(left / 4), left / 24)])
        return Seen({"stops": np.concatenate([own, stations], axis=2), CONTEXT: context}, masks)

    def translate(self, choices: NDArray[Any]) -> NDArray[Any]:
        return choices

    def label(self, actions: NDArray[Any]) -> NDArray[Any]:
        return actions
