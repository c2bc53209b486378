"""Stable-Baselines3's `VecEnv` over native batches."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from bss_gym import checks
from bss_gym.envs.registry import DEFAULT_ENV
from bss_gym.errors import InputError

from .batch import Batch, make_batch
from .lenses.lens import Flags, Floats, Step
from .lenses.plain import PlainLens


def make_vec_env(
    env: str = DEFAULT_ENV,
    n_envs: int = 64,
    *,
    flat: bool = False,
    discrete: bool = False,
    **arguments: Any,
) -> VecEnv:
    """Return a `VecEnv` with masks and episode statistics, whose step is one compiled call.

    `flat` and `discrete` do what `FlatObservation` and `DiscreteAction` do. The other arguments are the batch's:
    with `distinct_days=True`, no two slots play the same day, and runs with other seeds meet other days.
    """
    envs = make_batch(env, n_envs, **arguments)
    return BatchesVecEnv(
        [Batch(envs, PlainLens(envs.view, checks.flag("flat", flat), checks.flag("discrete", discrete)))]
    )


class BatchesVecEnv(VecEnv):
    """Batches of equal size side by side. They may be of different cities, if their lenses have the same spaces."""

    def __init__(
        self, batches: Sequence[Batch], reward_scale: float = 1.0, expected_share: float = 0.0
    ) -> None:
        self.batches, self._scale, self._expected_share = batches, reward_scale, expected_share
        first, self._size = batches[0].lens, batches[0].envs.num_envs
        for index, batch in enumerate(batches):
            if (batch.lens.observation_space, batch.lens.action_space) != (
                first.observation_space,
                first.action_space,
            ):
                raise InputError(
                    f"City {index + 1} cannot be trained on with the first, because their sizes differ."
                )
        super().__init__(len(batches) * self._size, first.observation_space, first.action_space)
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, np.int64)

    def reset(self) -> Any:
        for index, batch in enumerate(self.batches):
            own = slice(index * self._size, (index + 1) * self._size)
            options = self._options[own]
            if any(each.keys() != options[0].keys() for each in options):
                raise InputError(
                    "A reset option must be given for every episode of a native batch, or for none."
                )
            batch.reset(self._seeds[own], {key: [each.get(key) for each in options] for key in options[0]})
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        return self._features()

    def step_async(self, actions: NDArray[Any]) -> None:
        self._choices = np.array(actions)

    def step_wait(self) -> VecEnvStepReturn:
        shares = np.split(self._choices, len(self.batches))
        steps = [batch.step(choices) for batch, choices in zip(self.batches, shares, strict=True)]
        shaped, infos = [], []
        for batch, step in zip(self.batches, steps, strict=True):
            shaped.append(batch.lens.shaped(step, self._expected_share))
            infos += (
                _infos(batch.lens, step) if isinstance(batch.lens, PlainLens) else [{} for _ in step.ended]
            )
        ended = np.concatenate([step.ended for step in steps])
        self._count(np.concatenate([step.rewards for step in steps]), ended, infos)
        return self._features(), (self._scale * np.concatenate(shaped)).astype(np.float32), ended, infos

    def _count(self, rewards: Floats, ended: Flags, infos: list[dict[str, Any]]) -> None:
        self._returns += rewards
        self._lengths += 1
        for index in np.flatnonzero(ended).tolist():
            infos[index]["episode"] = {"r": float(self._returns[index]), "l": int(self._lengths[index])}
        self._returns[ended] = self._lengths[ended] = 0

    def _features(self) -> Any:
        parts = [batch.seen.features for batch in self.batches]
        if isinstance(parts[0], dict):
            return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        return np.concatenate(parts)

    def action_masks(self) -> Flags:
        return np.concatenate([batch.seen.masks for batch in self.batches])

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> Any:
        if method_name != "action_masks":
            raise AttributeError(
                f"The episodes of a native batch have no method {method_name!r} of their own."
            )
        return self.action_masks()[list(self._get_indices(indices))]

    def has_attr(self, attr_name: str) -> bool:
        return hasattr(self.batches[0].envs, attr_name)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        places = [divmod(index, self._size) for index in self._get_indices(indices)]
        found = [(getattr(self.batches[batch].envs, attr_name), slot) for batch, slot in places]
        return [value[slot] if attr_name == "view" else value for value, slot in found]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError("The episodes of a native batch have no attributes of their own.")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """It reports episodes as a `Monitor` does, which is what evaluation asks for."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[NDArray[Any] | None]:
        return [image for batch in self.batches for image in batch.envs.render() or [None] * self._size]

    def close(self) -> None:
        for batch in self.batches:
            batch.envs.close()


def _infos(lens: PlainLens, step: Step) -> list[dict[str, Any]]:
    keys = [key for key in step.infos if not key.startswith(("_", "final_"))]
    columns = (step.measure(key).tolist() for key in keys)
    infos = [
        dict(zip(keys, row, strict=True)) | {"TimeLimit.truncated": False}
        for row in zip(*columns, strict=True)
    ]
    for index in np.flatnonzero(step.ended).tolist():
        last = lens.features({key: values[None] for key, values in step.infos["final_obs"][index].items()})
        infos[index]["terminal_observation"] = (
            {key: rows[0] for key, rows in last.items()} if isinstance(last, dict) else last[0]
        )
    return infos
