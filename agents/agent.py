"""A stored agent at work: its featurizer and its network, and no search."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bss_gym._util.extras import require
from bss_gym.envs.registry import are_versions
from bss_gym.errors import InputError

from .features import make_featurizer
from .features.featurizer import Arrays, Featurizer
from .names import WEIGHTS
from .networks.choices import likeliest
from .networks.design import Design, sizes_of
from .networks.frozen import freeze
from .playing import Player
from .storage import load_agent


class Agent(NamedTuple):
    design: Design
    featurizer: Featurizer
    scores: Callable[[Any], Any]  # from the featurizer's features


def load_player(view: Any, folder: Path) -> Player:
    design, featurizer, scores = agent_for(view, folder)
    return Player(featurizer, partial(_choose, design, scores, featurizer.action_space))


def agent_for(view: Any, folder: Path) -> Agent:
    design, weights = load_agent(folder)
    if not _suits(design.env, view):
        raise InputError(
            f"The agent in {folder} was trained for {design.env}, so it cannot play {view.env_id}."
        )
    featurizer = make_featurizer(view, design.network, design.discrete, design.lens)
    if (sizes := sizes_of(featurizer.observation_space, featurizer.action_space)) != design.sizes:
        raise InputError(
            f"The agent in {folder} has the sizes {design.sizes}, but this environment needs {sizes}. "
            "A plain MLP fits only the size of city and fleet that it was trained on."
        )
    try:
        return Agent(
            design, featurizer, _with_torch(design, weights) if design.is_users else freeze(design, weights)
        )
    except InputError:
        raise
    except (KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"The weights {folder / WEIGHTS} do not fit their network: {error}") from error


def _with_torch(design: Design, weights: Arrays) -> Callable[[Any], Any]:
    require("agents", "torch")
    from .networks.modules import build_network, scores_of

    return partial(scores_of, build_network(design, weights))


def _choose(design: Design, scores: Callable[[Any], Any], space: Any, features: Any, masks: Any) -> Any:
    return likeliest(design, scores(features), space, masks)


def _suits(trained_for: str, view: Any) -> bool:
    """An agent also plays variants of its environment. Another version of it is another problem."""
    variant = trained_for == view.task_type.id and not are_versions(trained_for, view.env_id)
    return variant or trained_for == view.env_id
