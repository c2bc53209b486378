"""Redeployment: each choice of a site keeps the station that stands there, or fetches the one that is missed least."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bss_gym.envs.redeployment.rules import FIXED_WALK, NEXT
from bss_gym.envs.redeployment.view import SiteView
from bss_gym.siting.coverage import MOVING_CLOSE, NO_CLOSURE
from bss_gym.siting.schedules import swaps_of

from .featurizer import CONTEXT, LEAST_HINT, UNKNOWN, Arrays, Featurizer, Seen, columns, feature_space

# The unit of gains, as a share of an area's mean activity in a slot
UNIT = 0.02
SITE_FEATURES, CONTEXT_FEATURES = 8, 7


class SwapFeaturizer(Featurizer):
    """A site's worth is the exact change in the slot's expected reward, with the other stations where they stand."""

    serves = ("BSS/Redeployment-v0",)
    version = 2
    # A slot's choices together earn its expected reward, less that of the opening layout.
    earned = np.zeros(1)

    def __init__(self, view: SiteView) -> None:
        self._view, self._instance, self._rules = view, view.instance, view.instance.rules
        sites, self._movable = len(self._instance.sites), len(self._instance.opening)
        self.action_space = spaces.Discrete(sites)
        self.observation_space = feature_space(sites=(sites, SITE_FEATURES), **{CONTEXT: (CONTEXT_FEATURES,)})
        self.reset()

    def reset(self) -> None:
        self._choices = 0

    @property
    def unfinished(self) -> bool:
        return bool(self._choices)

    def _begin_slot(self) -> None:
        self._coming, self._later = self._view.all_expected_trips()
        self._present, self._unit = self._view.all_placed(), UNIT * self._view.all_usual_activity()
        self._layout, self._loose = self._present.copy(), np.ones(self._present.shape, np.bool_)
        opening = np.tile(self._instance.opening, (len(self._present), 1))
        self._paid = swaps_of(self._rules, self._coming, opening, opening, ~self._loose).rewards

    def look(self, observations: Arrays) -> Seen:
        if not self._choices:
            self._begin_slot()
        rules, stations = self._rules, (self._present, self._layout, self._loose)
        self._swaps = swaps_of(rules, self._coming, *stations)
        self._mover = self._swaps.gains.argmax(axis=1)
        self._worth = self._swaps.gains.max(axis=1)
        self._free = free = np.isfinite(self._worth)
        # Once a station stands at its new site, it neither closes nor pays again.
        settled = swaps_of(rules._replace(closure=NO_CLOSURE, move_cost=0.0), self._later, *stations)
        later = np.take_along_axis(settled.gains, self._mover[:, None], axis=1)[:, 0]
        worth, later = (np.where(free, gains, 0) / self._unit[:, None] for gains in (self._worth, later))
        best = self._worth.max(axis=1) / self._unit
        hint = np.where(free, worth - best[:, None], LEAST_HINT).clip(min=LEAST_HINT)

        sites = observations["areas"][:, self._instance.sites]
        stood, stands = (self._among(layout) for layout in stations[:2])
        figures = np.arcsinh(worth), np.arcsinh(later), sites[..., NEXT], sites[..., FIXED_WALK]
        left = self._movable - self._choices
        context = columns(
            observations["clock"][:, 0],
            left / self._movable,
            1 / left,
            np.arcsinh(best),
            np.arcsinh((self._swaps.rewards - self._paid) / self._unit),
            np.arcsinh(rules.move_cost / self._unit),
            rules.closure == MOVING_CLOSE,
        )
        return Seen({"sites": columns(hint, *figures, stood, stands, free), CONTEXT: context}, free)

    def _among(self, layouts: NDArray[Any]) -> NDArray[np.bool_]:
        return np.asarray((layouts[:, :, None] == np.arange(len(self._instance.sites))).any(axis=1))

    def translate(self, choices: NDArray[Any]) -> NDArray[np.int64] | None:
        episodes = np.arange(len(choices))
        # An algorithm without masks may name a site that is taken. Then the next station stays.
        free = self._free[episodes, choices]
        movers = np.where(free, self._mover[episodes, choices], self._loose.argmax(axis=1))
        self._layout[episodes[free], movers[free]] = choices[free]
        self._loose[episodes, movers] = False
        reward = self._swaps.rewards + np.where(free, self._worth[episodes, choices], 0)
        self.earned, self._paid = reward - self._paid, reward
        self._choices = (self._choices + 1) % self._movable
        return None if self._choices else self._layout

    def label(self, actions: NDArray[Any]) -> NDArray[Any]:
        """Of a layout's sites, the one that is worth most comes first."""
        worth = np.where(self._among(actions), self._worth, -np.inf)
        return np.where(np.isfinite(worth).any(axis=1), worth.argmax(axis=1), UNKNOWN)
