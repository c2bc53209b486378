"""An environment's own observation as the rows that the shared network reads."""

from collections.abc import Mapping
from typing import Any

import torch
from gymnasium import spaces
from torch import Tensor
from torch.nn.functional import pad

from bss_gym.envs.trips.truck_features import HERE
from bss_gym.errors import InputError

from ..features.featurizer import CONTEXT

_OF_STATIONS = ("stations", "forecast")


class RawRows:
    """A row for each station and, for trucks, one for each quantity. All hints are zero. A short list passes as it is."""

    def __init__(self, observation_space: Any, action_space: Any) -> None:
        keys = set(observation_space.keys()) if isinstance(observation_space, spaces.Dict) else set()
        self._listed, self._quantities, self._ends = CONTEXT in keys, 0, False
        if self._listed:
            return
        stations = observation_space["stations"].shape[0] if "stations" in keys else None
        if stations and "trucks" in keys and list(getattr(action_space, "nvec", ()))[1:] == [stations]:
            self._quantities = int(action_space.nvec[0])
        elif stations and "vehicle" in keys and action_space == spaces.Discrete(stations + 1):
            self._ends = True
        elif not (isinstance(action_space, spaces.Box) and action_space.shape == (stations,)):
            raise InputError(
                f"SharedPolicy scores a row for each choice, and finds none for the actions {action_space}. "
                "Use features=True, without flat or discrete."
            )

    def __call__(self, observations: Mapping[str, Tensor]) -> Mapping[str, Tensor]:
        if self._listed:
            return observations
        # It leaves shares nearly as they are, and tames columns that count riders.
        stations = torch.cat([observations[key] for key in _OF_STATIONS if key in observations], 2).asinh()
        context = [rows for _, rows in sorted(observations.items()) if rows.dim() == 2]
        kinds = {"stops": pad(stations, (1, 0))}
        if self._ends:
            ending = pad(torch.ones_like(stations[:, :1, :1]), (stations.shape[2] + 1, 0))
            kinds["stops"] = torch.cat([pad(stations, (1, 1)), ending], dim=1)
        if self._quantities:
            trucks, here = observations["trucks"], observations["stations"][..., HERE, None]
            own = torch.cat([trucks[:, 0], (stations * here).sum(dim=1)], dim=1)
            context += [own, trucks.mean(dim=1)]
            quantities = torch.linspace(-2, 2, self._quantities, device=own.device).expand(len(own), -1)
            shared = own[:, None].expand(-1, self._quantities, -1)
            kinds["loads"] = pad(torch.cat([quantities[..., None], shared], dim=2), (1, 0))
        return kinds | {CONTEXT: torch.cat(context, dim=1)}
