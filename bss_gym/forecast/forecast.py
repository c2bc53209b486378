"""The forecast that an episode hands to its policy, with the tables that follow from it."""

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._util.locking import locked
from ..clock import DAY
from ..days.sampling import Sampler, build_sampler
from ..scenario.model import Scenario
from .expected_loss import ExpectedLoss, expected_loss
from .flows import Flows, expected_flows, week_flows

Table = TypeVar("Table")


class Forecast:
    """What to expect of an episode. It and its tables are read-only, so episodes and policies share them.

    Attributes
    ----------
    models
        For each day of the episode, the city with that day's demand model, and without a record.
    """

    models: tuple[Scenario, ...]
    _working: NDArray[np.bool_] | None
    _tables: dict[Hashable, Any]

    def __init__(self, models: tuple[Scenario, ...], working: NDArray[np.bool_] | None = None) -> None:
        """A week comes with the quarters in which some truck is `working`."""
        vars(self).update(models=models, _working=working, _tables={})

    def __setattr__(self, name: str, value: object = None) -> None:
        raise AttributeError(f"A forecast is read-only, so {name} cannot be changed.")

    __delattr__ = __setattr__

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        return type(self), (self.models, self._working)  # The tables are large, and quick to build again.

    def table(self, key: Hashable, build: Callable[[], Table]) -> Table:
        """Build something that follows from the forecast, unless it is there already, and return it read-only.

        Each module has its own keys, so that no policy's table takes the place of a rival's.
        """
        key = key, (build.func if isinstance(build, partial) else build).__module__
        if key not in self._tables:
            self._tables[key] = locked(build())
        table: Table = self._tables[key]
        return table

    @cached_property
    def window(self) -> tuple[int, int]:
        """The episode's start and end."""
        return self.models[0].settings.window if self._working is None else (0, len(self.models) * DAY)

    @property
    def rates(self) -> NDArray[np.float64]:
        """(days, quarters, stations) mean departures."""
        return np.array([model.rates for model in self.models])

    @property
    def flows(self) -> Flows:
        """The `rentals` and `returns` to expect, each as (quarters of all days, stations)."""
        one_day = self._working is None
        return self.table(
            "flows", lambda: expected_flows(self.models[0]) if one_day else week_flows(self.models)
        )

    def sampler(self, day: int) -> Sampler:
        model = self.models[min(day, len(self.models) - 1)]
        return self.table(("sampler", id(model)), lambda: build_sampler(model))

    def expected_loss(self, hours: float) -> ExpectedLoss:
        """Return the loss over so many working hours, with any night that lies between."""
        return self.table(("loss", hours), lambda: self.tabulate_loss(hours))

    def tabulate_loss(
        self, hours: float, closing: tuple[int, NDArray[np.float64]] | None = None
    ) -> ExpectedLoss:
        """Build a table that is not kept."""
        return expected_loss(self.flows, self.models[0].stations.docks, hours, closing, self._working)
