"""Any network as a policy. It needs no torch."""

from collections.abc import Callable
from typing import Any

from bss_gym.errors import InputError
from bss_gym.policies.protocol import PolicyFactory

from .features.featurizer import Featurizer, Flags, as_batch
from .forms import Features, Form
from .networks.choices import checked_choices

Chooser = Callable[[Any, Flags], Any]


class Player:
    """It looks through a featurizer, and lets `choose` pick until the action is whole."""

    holds_user_code = True  # So each episode of a comparison gets a copy.

    def __init__(self, featurizer: Featurizer, choose: Chooser) -> None:
        self._featurizer, self._choose = featurizer, choose

    def reset(self, seed: int | None = None) -> None:
        self._featurizer.reset()
        if hasattr(self._choose, "reset"):
            self._choose.reset(seed)

    def act(self, observation: Any) -> Any:
        observations, actions = as_batch(observation), None
        while actions is None:
            choices = checked_choices(
                self._choose(*self._featurizer.look(observations)), self._featurizer.action_space, (1,)
            )
            actions = self._featurizer.translate(choices)
        return actions[0]


def network_policy(
    choose: Chooser,
    *,
    features: Features = False,
    flat: bool = False,
    discrete: bool = False,
    version: int | None = None,
) -> PolicyFactory:
    """Turn a function that picks actions as in training into a policy. It needs no torch.

    Parameters
    ----------
    choose
        `choose(observations, masks)` gets a batch of one episode, and returns a batch of one action. If it
        has a method `reset(seed)`, that is called before each episode.
    features
        True if it was trained with `ShortList`, or "columns" with `LossColumns`, as in `make_vec_env`.
    flat
        Whether it was trained with `FlatObservation`.
    discrete
        Whether it was trained with `DiscreteAction`.
    version
        The version of the `ShortList` that it was trained with, by default the newest.

    Returns
    -------
    callable
        A function of the view, which `compare` and `make_policy` take as a policy.
    """
    if not callable(choose):
        raise InputError(f"network_policy needs a function of observations and masks, not {choose!r}.")
    form = Form(features, flat, discrete, version)

    def network(view: Any) -> Player:
        return Player(form.featurizer(view), choose)

    return network
