"""Stored agents as policies: a featurizer and a network, and no search. Only a user's own network needs torch."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from bss_gym._util.extras import require
from bss_gym.envs.registry import VALUES_ENV, are_versions, short_name
from bss_gym.errors import InputError
from bss_gym.learned.values import VALUE_NET
from bss_gym.policies.dispatching import Dispatched
from bss_gym.policies.protocol import Policy

from .features.featurizer import Arrays, Flags
from .networks.choices import likeliest
from .networks.design import Design, sizes_of
from .networks.frozen import freeze
from .playing import Form, Player
from .storage import SHIPPED, WEIGHTS, load_agent
from .values import value_net


class _Shipped(Dispatched):
    def __init__(self, view: Any) -> None:
        self._player = trained(self._dispatch(view), SHIPPED / short_name(view.task_type.id))

    def reset(self, seed: int | None = None) -> None:
        self._player.reset(seed)

    def _order(self, observation: Any) -> Any:
        return self._player.act(observation)


def shipped(view: Any) -> Dispatched:
    """The policy `ppo`."""
    return _Shipped(view)


def trained(view: Any, folder: str | Path) -> Policy:
    """The agent in a folder that `bss-gym train` wrote."""
    design, weights = load_agent(folder := Path(folder))
    if design.algorithm == VALUE_NET:
        if view.env != VALUES_ENV:
            raise InputError(
                f"The model in {folder} gives the values of {VALUES_ENV}, so it cannot play {view.env_id}."
            )
        return value_net(view, folder)
    # An agent also plays variants of its environment. Another version of it is another problem.
    is_variant = design.env == view.task_type.id and not are_versions(design.env, view.env_id)
    if design.env != view.env_id and not is_variant:
        raise InputError(
            f"The agent in {folder} was trained for {design.env}, so it cannot play {view.env_id}."
        )
    featurizer = Form.of_agent(design.network, design.algorithm, design.lens).featurizer(view)
    if (sizes := sizes_of(featurizer.observation_space, featurizer.action_space)) != design.sizes:
        raise InputError(
            f"The agent in {folder} has the sizes {design.sizes}, but this environment needs {sizes}. "
            "A plain MLP fits only the size of city and fleet that it was trained on."
        )
    try:
        scores = (_with_torch if design.is_users else freeze)(design, weights)
    except InputError:
        raise
    except (KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"The weights {folder / WEIGHTS} do not fit their network: {error}") from error
    return Player(featurizer, partial(_choose, design, scores, featurizer.action_space))


def _choose(design: Design, scores: Callable[[Any], Any], choices: Any, features: Any, masks: Flags) -> Any:
    return likeliest(design, scores(features), choices, masks)


def _with_torch(design: Design, weights: Arrays) -> Callable[[Any], Any]:
    require("agents", "torch")
    from .networks.modules import build_network, scores_of

    return partial(scores_of, build_network(design, weights))
