"""The form in which a network meets an environment: as wrappers for training, and as a featurizer for playing."""

from dataclasses import dataclass
from typing import Any, Literal

from bss_gym import checks
from bss_gym.errors import InputError
from bss_gym.wrappers import DiscreteAction, FlatObservation

from .features import short_list
from .features.featurizer import Featurizer
from .features.plain import FlatFeaturizer, PlainFeaturizer
from .wrappers import LossColumns, ShortList

Features = bool | Literal["columns"]


@dataclass(frozen=True)
class Form:
    features: Features = False
    flat: bool = False
    discrete: bool = False
    version: int | None = None  # of the short list, by default the newest

    def __post_init__(self) -> None:
        if not isinstance(self.features, bool) and self.features != "columns":
            raise InputError(f"features must be True, False or 'columns', not {self.features!r}.")
        checks.flag("flat", self.flat)
        if checks.flag("discrete", self.discrete) and self.features is True:
            raise InputError(
                "The short list has its own actions. With discrete=True, use features='columns'."
            )
        if self.version is not None:
            checks.whole("version", self.version, 1)
            if self.features is not True:
                raise InputError(
                    "Only the short list has versions. Give features=True, or leave out version."
                )

    def __str__(self) -> str:
        chosen = [f"{name}={value!r}" for name, value in vars(self).items() if value]
        return ", ".join(chosen) or "no features, flat or discrete"

    def around(self, env: Any) -> Any:
        if self.features:
            env = ShortList(env, self.version) if self.features is True else LossColumns(env)
        env = DiscreteAction(env) if self.discrete else env
        return FlatObservation(env) if self.flat else env

    def featurizer(self, view: Any) -> Featurizer:
        if self.features is True:
            featurizer = short_list(view, self.version)
        else:
            featurizer = PlainFeaturizer(view, self.discrete, bool(self.features))
        return FlatFeaturizer(featurizer) if self.flat else featurizer
