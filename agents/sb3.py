"""Models of Stable-Baselines3 as policies."""

import os
import pickle
import zipfile
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecNormalize

from bss_gym import checks
from bss_gym.errors import InputError
from bss_gym.files import PathLike, user_path
from bss_gym.policies.protocol import PolicyFactory

from .forms import Features, Form
from .lenses.lens import Flags, Lens
from .playing import Player
from .shared_policy import Headless

_UNREADABLE = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    EOFError,
    ImportError,
    RuntimeError,
    pickle.UnpicklingError,
)


def sb3_policy(
    model: BaseAlgorithm | PathLike,
    *,
    features: Features = False,
    flat: bool = False,
    discrete: bool = False,
    normalize: VecNormalize | PathLike | bool | None = None,
) -> PolicyFactory:
    """Turn a model of Stable-Baselines3 into a policy, which takes the model's likeliest action.

    The weights are copied, so further training does not change the policy.

    Parameters
    ----------
    model
        A model, or the zip that it saved. **A zip holds pickles, which can run any code.**
    features
        True if it was trained with `ShortList`, or "columns" with `LossColumns`, as in `make_vec_env`.
    flat
        Whether it was trained with `FlatObservation`.
    discrete
        Whether it was trained with `DiscreteAction`.
    normalize
        The `VecNormalize` of the training, or the file that it saved, or False if it left observations alone.
        A model that still has its environment needs none.

    Returns
    -------
    callable
        A function of the view, which `compare` and `make_policy` take as a policy.
    """
    form = Form(features, flat, discrete)
    if isinstance(model, BaseAlgorithm):
        data, weights = vars(model), model.policy.state_dict()
        normalize = model.get_vec_normalize_env() if normalize is None else normalize
    elif isinstance(model, str | os.PathLike):
        data, weights = _read_model(user_path(model))
    else:
        raise InputError(f"sb3_policy needs a model of Stable-Baselines3 or its zip, not {model!r}.")
    # Only the zip of an on-policy model tells.
    if normalize is None and "rollout_buffer_class" in data and data["_last_original_obs"] is not None:
        raise InputError(
            "The model was trained under VecNormalize. Give that or its file as normalize, "
            "or False if it left the observations alone."
        )
    return _Factory(data, weights, form, _statistics(normalize))


def load_sb3(view: Any, path: str, **settings: Any) -> Any:
    """Play a saved model from the command line, as `--policies bss_gym.agents:load_sb3:path=model.zip`.

    Parameters
    ----------
    view
        The environment's view, which `compare` and `make_policy` pass.
    path
        The zip that the model saved. **A zip holds pickles, which can run any code.**
    **settings
        The other arguments of `sb3_policy`, such as `features`.

    Returns
    -------
    Policy
        The model, ready to play.
    """
    return sb3_policy(checks.text("path", path), **settings)(view)


def _read_model(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    path = path if path.is_file() else path.with_name(f"{path.name}.zip")  # as `save` names it
    try:
        if not zipfile.is_zipfile(path):
            raise ValueError("it is no zip" if path.exists() else "there is no such file")
        data, parameters, _ = load_from_zip_file(path, device="cpu")
        if not data or "policy_class" not in data:
            raise ValueError("it holds no policy whose class can be imported")
        return data, dict(parameters["policy"])
    except _UNREADABLE as error:
        raise InputError(f"Cannot load the model {path}: {error}") from error


def _statistics(given: object) -> dict[str, Any] | None:
    """Return the state of a `VecNormalize` that changes observations, without its environment."""
    if given is None or given is False:
        return None
    try:
        if isinstance(given, str | os.PathLike):
            given = pickle.loads(user_path(given).read_bytes())
    except _UNREADABLE as error:
        raise InputError(f"Cannot load the VecNormalize {given}: {error}") from error
    if not isinstance(given, VecNormalize):
        raise InputError(f"normalize must be a VecNormalize, its file or False, not {given!r}.")
    kept = ("norm_obs", "norm_obs_keys", "obs_rms", "clip_obs", "epsilon")
    return {name: deepcopy(vars(given)[name]) for name in kept} if given.norm_obs else None


class _Factory:
    """It holds plain arrays and no environment, so that it can be sent to workers."""

    __name__ = "sb3"

    def __init__(
        self, data: Any, weights: dict[str, Any], form: Form, statistics: dict[str, Any] | None
    ) -> None:
        self._kind, self._keywords = data["policy_class"], dict(data["policy_kwargs"])
        buffer = getattr(data.get("rollout_buffer_class"), "__name__", "")
        if issubclass(self._kind, ActorCriticPolicy | Headless) and "Maskable" not in buffer:
            self._keywords["use_sde"] = data["use_sde"]
        self._spaces = data["observation_space"], data["action_space"]
        self._weights = {name: values.cpu().numpy().copy() for name, values in weights.items()}
        self._form, self._statistics = form, statistics

    def __call__(self, view: Any) -> Player:
        lens = self._form.lens(view)
        if difference := self._difference(lens):
            fitting = [form for form in Form.every() if self._fits(form, view)]
            advice = (
                f"It fits with {fitting[0]}."
                if fitting
                else "It was trained on another problem, size or wrapper."
            )
            raise InputError(
                f"The model does not fit {view.env_id} with {self._form}: {difference}. {advice}"
            )
        policy = self._kind(lens.observation_space, lens.action_space, lambda _: 0.0, **self._keywords)
        policy.load_state_dict(self._tensors(policy))
        return Player(lens, _Chooser(policy, self._statistics))

    def _tensors(self, policy: Any) -> dict[str, Any]:
        tensors = {name: torch.from_numpy(values) for name, values in self._weights.items()}
        # The shared network has this noise for each station, and play needs none.
        if issubclass(self._kind, Headless) and "log_std" in tensors:
            tensors["log_std"] = policy.log_std
        return tensors

    def _fits(self, form: Form, view: Any) -> bool:
        with suppress(InputError):
            return not self._difference(form.lens(view))
        return False

    def _difference(self, lens: Lens) -> str:
        any_size = issubclass(self._kind, Headless) and not self._statistics
        for name, own, offered in zip(
            ("observation", "action"), self._spaces, (lens.observation_space, lens.action_space), strict=True
        ):
            if (had := _described(own, any_size, name)) != (has := _described(offered, any_size, name)):
                return f"its {name} is {had}, and not {has}"
        return ""


def _described(space: Any, any_size: bool, name: str) -> str:
    """With `any_size`, the number of rows does not matter."""
    if isinstance(space, spaces.Dict):
        return (
            "{" + ", ".join(f"{key}: {_described(space[key], any_size, name)}" for key in sorted(space)) + "}"
        )
    if any_size and name == "action":
        return type(space).__name__
    if isinstance(space, spaces.Box):
        return str(("rows", space.shape[1]) if any_size and len(space.shape) == 2 else space.shape).replace(
            "'", ""
        )
    return str(space)


class _Chooser:
    def __init__(self, policy: Any, statistics: dict[str, Any] | None) -> None:
        self._policy, self._normalizer = policy, None
        if statistics:
            self._normalizer = VecNormalize.__new__(VecNormalize)
            vars(self._normalizer).update(statistics)
        self.reset(None)

    def reset(self, seed: int | None) -> None:
        self._memory = None  # of a recurrent network

    def __call__(self, observations: Any, masks: Flags) -> Any:
        seen = self._normalizer.normalize_obs(observations) if self._normalizer else observations
        masking = {"action_masks": masks} if isinstance(self._policy, MaskableActorCriticPolicy) else {}
        actions, self._memory = self._policy.predict(seen, self._memory, deterministic=True, **masking)
        return actions
