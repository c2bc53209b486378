"""Redeployment: the movable stations are placed one at a time, so that each choice knows the others."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bss_gym.envs.redeployment.rules import FIXED, FIXED_WALK, LATER, MOVABLE, NEXT
from bss_gym.envs.redeployment.view import SiteView
from bss_gym.siting.coverage import ALL_CLOSE, CLOSED_SHARE, MOVING_CLOSE

from .featurizer import CONTEXT, UNKNOWN, Arrays, Featurizer, Seen, columns, feature_space, hint_from

SHARPNESS = 6.0
SITE_FEATURES, CONTEXT_FEATURES = 9, 6


class SiteFeaturizer(Featurizer):
    """For stored agents. It values each end of a trip apart, which misjudges a site where walks are clipped."""

    serves = ("BSS/Redeployment-v0",)
    earned = np.zeros(1)

    def __init__(self, view: SiteView) -> None:
        self._view, instance = view, view.instance
        self._rules, self._sites, self._movable = instance.rules, instance.sites, len(instance.opening)
        self.action_space = spaces.Discrete(len(self._sites))
        self.observation_space = feature_space(
            sites=(len(self._sites), SITE_FEATURES), **{CONTEXT: (CONTEXT_FEATURES,)}
        )
        self.reset()

    def reset(self) -> None:
        self._chosen: list[NDArray[np.int64]] = []

    @property
    def unfinished(self) -> bool:
        return bool(self._chosen)

    def look(self, observations: Arrays) -> Seen:
        areas, rules = observations["areas"], self._rules
        self._usual = self._view.all_usual_activity()  # the unit of activity in the observation
        move_cost = rules.move_cost / self._usual[:, None]
        coming, later = (areas[..., column] / (1 - areas[..., column]) for column in (NEXT, LATER))
        walks, self._free = areas[..., FIXED_WALK], areas[:, self._sites, FIXED] == 0
        for sites in self._chosen:
            walks = np.minimum(walks, rules.losses[sites])
            self._free[np.arange(len(sites)), sites] = False
        shortened = (walks[:, None] - rules.losses).clip(min=0)
        gain, later_gain = (np.einsum("esa,ea->es", shortened, weights) for weights in (coming, later))
        # A site that gains by its own area alone is seldom made needless by a later choice.
        own_gain = (coming * walks)[:, self._sites]
        moves = areas[:, self._sites, MOVABLE] == 0
        closed = CLOSED_SHARE * ((rules.closure == ALL_CLOSE) | (rules.closure == MOVING_CLOSE) & moves)
        self._worth = gain * (1 - closed) - move_cost * moves
        hint = hint_from((self._worth + move_cost) * self._free, SHARPNESS)
        figures = (
            np.arcsinh(each) for each in (self._worth, gain, later_gain, own_gain, coming[:, self._sites])
        )
        rows = columns(hint, *figures, walks[:, self._sites], moves, self._free)
        left = self._movable - len(self._chosen)
        context = columns(
            observations["clock"][:, 0],
            left / self._movable,
            1 / left,
            (coming * walks).mean(axis=1),
            np.arcsinh(move_cost[:, 0]),
            rules.closure == MOVING_CLOSE,
        )
        return Seen({"sites": rows, CONTEXT: context}, self._free)

    def translate(self, choices: NDArray[Any]) -> NDArray[np.int64] | None:
        self.earned = self._usual * self._worth[np.arange(len(choices)), choices]
        self._chosen.append(choices)
        if len(self._chosen) < self._movable:
            return None
        layout, self._chosen = np.column_stack(self._chosen), []
        return layout

    def label(self, actions: NDArray[Any]) -> NDArray[Any]:
        """Of a layout's sites, the one that gains most comes first."""
        wanted = self._free & (actions[:, :, None] == np.arange(len(self._sites))).any(axis=1)
        return np.where(wanted.any(axis=1), np.where(wanted, self._worth, -np.inf).argmax(axis=1), UNKNOWN)
