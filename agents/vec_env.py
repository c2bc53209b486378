"""Stable-Baselines3's `VecEnv` over native batches."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from bss_gym import checks
from bss_gym.envs.base.compiled_task import CompiledTask
from bss_gym.envs.base.wrapping import spaces_of
from bss_gym.envs.batched import BatchedEnv
from bss_gym.envs.registry import DEFAULT_ENV
from bss_gym.envs.variants import make_batched
from bss_gym.errors import InputError

from .features.featurizer import Flags
from .playing import Features, Form
from .shaping.shaper import measure_of
from .wrappers.shaped_reward import TRUE_REWARD, BatchedShapedReward


def make_vec_env(
    env: str = DEFAULT_ENV,
    n_envs: int = 64,
    *,
    features: Features = False,
    shaped: bool = False,
    flat: bool = False,
    discrete: bool = False,
    version: int | None = None,
    **arguments: Any,
) -> VecEnv:
    """Make a batch of episodes for Stable-Baselines3, whose step is one compiled call.

    Parameters
    ----------
    env : str, default "TruckRouting"
        The environment's name or ID.
    n_envs
        The number of episodes that run side by side.
    features
        True adds `ShortList`, and "columns" adds `LossColumns`.
    shaped
        Whether to add `ShapedReward`. The episode statistics keep the true reward.
    flat
        Whether to add `FlatObservation`.
    discrete
        Whether to add `DiscreteAction`.
    version
        The version of `ShortList`, by default the newest. A model that is trained here remembers it.
    **arguments
        The arguments of the batched environment, such as `scenario`.

    Returns
    -------
    VecEnv
        It has action masks for `MaskablePPO`, and reports episode statistics as a `Monitor` does.
    """
    form, shaped = Form(features, flat, discrete, version), checks.flag("shaped", shaped)
    envs = form.around(make_batch(env, n_envs, **arguments))
    return BatchesVecEnv([BatchedShapedReward(envs) if shaped else envs])


def make_batch(env: str, episodes: int, /, **arguments: Any) -> BatchedEnv:
    for name in arguments.keys() & {"num_envs", "autoreset_mode"}:
        raise InputError(f"{name} cannot be set here.")
    return make_batched(env, num_envs=episodes, autoreset_mode="SameStep", **arguments)


class BatchesVecEnv(VecEnv):
    """Wrapped batches of equal size side by side. They may be of different cities, if they have the same spaces."""

    def __init__(self, batches: Sequence[Any], reward_scale: float = 1.0) -> None:
        self.batches, self._scale, self._size = batches, reward_scale, batches[0].num_envs
        for index, batch in enumerate(batches):
            if spaces_of(batch) != spaces_of(batches[0]):
                raise InputError(
                    f"City {index + 1} cannot be trained on with the first, because their sizes differ."
                )
        super().__init__(len(batches) * self._size, *spaces_of(batches[0]))
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, np.int64)
        self.whole = range(len(batches))
        self.seconds = np.zeros(len(batches))  # in each one's steps
        # A task in Python would gain nothing from threads, and may not be written for them.
        self.is_compiled = isinstance(batches[0].unwrapped.task, CompiledTask)

    def halves(self) -> list[range]:
        """Return groups of batches that can be stepped side by side."""
        middle = len(self.batches) // 2
        return [self.whole[:middle], self.whole[middle:]] if middle else [self.whole]

    def slots(self, group: range) -> slice:
        return slice(group.start * self._size, group.stop * self._size)

    @property
    def vector_env(self) -> Any:
        """The batch of `make_vec_env`, which a teacher looks into."""
        return self.batches[0]

    def reset(self) -> Any:
        parts = []
        for index, batch in enumerate(self.batches):
            own = self.slots(range(index, index + 1))
            options = self._options[own]
            if any(each.keys() != options[0].keys() for each in options):
                raise InputError(
                    "A reset option must be given for every episode of a native batch, or for none."
                )
            by_name = {key: [each.get(key) for each in options] for key in options[0]}
            seeds: Any = self._seeds[own]
            if batch.unwrapped.days.split != "train":
                # Each evaluation plays the same days. `evaluate_policy` asks the last slots for the episodes
                # that do not divide evenly, so those get the first days.
                seeds = [(seeds[0] or 0) + slot for slot in reversed(range(self._size))]
            parts.append(batch.reset(seed=seeds, options=by_name)[0])
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        return joined(parts)

    def step_async(self, actions: NDArray[Any]) -> None:
        self._choices = np.array(actions)

    def step_wait(self) -> VecEnvStepReturn:
        steps = self._step_batches(self._choices, self.whole)
        infos = [info for step in steps for info in _infos(step[4], step[2])]
        observations, rewards, ended, finished = self._joined_step(steps, self.whole)
        for index, info in zip(np.flatnonzero(ended).tolist(), finished, strict=True):
            infos[index] |= info
        return observations, rewards, ended, infos

    def step_briefly(self, actions: NDArray[Any], group: range) -> VecEnvStepReturn:
        """Step some batches, and give an `info` only for each episode that ends, with nothing but its statistics."""
        return self._joined_step(self._step_batches(actions, group), group)

    def _step_batches(self, choices: NDArray[Any], group: range) -> list[Any]:
        steps = []
        for index, own in zip(group, choices.reshape(len(group), -1, *choices.shape[1:]), strict=True):
            began = time.perf_counter()
            steps.append(self.batches[index].step(own))
            self.seconds[index] += time.perf_counter() - began
        return steps

    def _joined_step(self, steps: list[Any], group: range) -> VecEnvStepReturn:
        observations, rewards, ended = (joined([step[part] for step in steps]) for part in range(3))
        returns, lengths = self._returns[self.slots(group)], self._lengths[self.slots(group)]
        returns += joined([_true_rewards(step) for step in steps])
        lengths += 1
        totals = zip(returns[ended].tolist(), lengths[ended].tolist(), strict=True)
        finished = [{"episode": {"r": total, "l": length}} for total, length in totals]
        returns[ended] = lengths[ended] = 0
        return observations, (self._scale * rewards).astype(np.float32), ended, finished

    def action_masks(self, group: range | None = None) -> Flags:
        return np.concatenate([self.batches[index].action_masks() for index in group or self.whole])

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> Any:
        if method_name != "action_masks":
            raise AttributeError(
                f"The episodes of a native batch have no method {method_name!r} of their own."
            )
        return self.action_masks()[list(self._get_indices(indices))]

    def has_attr(self, attr_name: str) -> bool:
        return hasattr(self.batches[0].unwrapped, attr_name)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        places = [divmod(index, self._size) for index in self._get_indices(indices)]
        found = [(getattr(self.batches[batch].unwrapped, attr_name), slot) for batch, slot in places]
        return [value[slot] if attr_name == "view" else value for value, slot in found]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError("The episodes of a native batch have no attributes of their own.")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """It reports episodes as a `Monitor` does, which is what evaluation asks for."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[NDArray[Any] | None]:
        return [image for batch in self.batches for image in batch.render() or [None] * self._size]

    def close(self) -> None:
        for batch in self.batches:
            batch.close()


def joined(parts: Sequence[Any]) -> Any:
    """Join the arrays, or the dictionaries of arrays, of several batches."""
    if len(parts) == 1:
        return parts[0]
    if isinstance(parts[0], dict):
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return np.concatenate(parts)


def _true_rewards(step: Any) -> Any:
    _, rewards, ended, _, infos = step
    return measure_of(infos, ended, TRUE_REWARD) if TRUE_REWARD in infos else rewards


def _infos(infos: dict[str, Any], ended: Flags) -> list[dict[str, Any]]:
    columns = {
        key: measure_of(infos, ended, key).tolist() for key in infos if not key.startswith(("_", "final_"))
    }
    columns["TimeLimit.truncated"] = [False] * len(ended)
    own = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    for index in np.flatnonzero(ended).tolist():
        own[index]["terminal_observation"] = infos["final_obs"][index]
    return own
