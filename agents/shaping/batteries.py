"""A mixed fleet: the expected loss whose fall a step earns also knows about kinds and charge."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import threadsafe
from bss_gym._jit.threads import Share, in_shares
from bss_gym.envs.battery_swap.view import BatteryView
from bss_gym.simulator.charges import AnyState, charge_of, select_electric
from bss_gym.simulator.city import City, electrics_of
from bss_gym.value.batteries import (
    BatteryValues,
    battery_worth,
    bikes_at,
    emptiness,
    hold_worth,
    station_loss,
)

from ..features.batteries import battery_values
from ..features.featurizer import Flags, Floats, by_forecast
from .losses import OrderShaper


class BatteryShaper(OrderShaper):
    """The control variate prices riders as for one kind of bike, which keeps its mean at zero."""

    _view: BatteryView

    def __init__(self, view: BatteryView) -> None:
        super().__init__(view)
        self._city = view.city()

    def _taken(self, actions: NDArray[Any]) -> NDArray[np.int64]:
        return np.asarray(actions[:, :2].sum(axis=1) - 2 * self._city.truck_capacity, np.int64)

    def _sum_losses(self) -> None:
        super()._sum_losses()
        view, states = self._view, self._view.all_electric_states()
        for forecast, chosen in by_forecast(self._forecasts):
            values = battery_values(view, self._city, forecast)
            work = partial(_add_charge_losses, self._city, values, states, chosen, self._loss)
            in_shares(work, len(chosen), view.threads)


@threadsafe
def _add_charge_losses(
    city: City, values: BatteryValues, states: AnyState, chosen: Flags, totals: Floats, share: Share
) -> None:
    """Add what the stations lose beyond those with charged bikes of the usual mix, and what empty batteries will cost."""
    electrics = electrics_of(city)
    for index in range(share.first, share.stop):
        if not chosen[index]:
            continue
        state = select_electric(states, index)
        charges, now, empty = state.charges, state.clock.now, 0.0
        for station in range(len(state.bikes)):
            bikes, ebikes = state.bikes[station], charges.counts[station]
            classic, usable, flat = bikes_at(city, state, station, now)
            totals[index] += station_loss(values, now, station, classic, usable, flat)
            usual = int(electrics.trip_share * bikes + 0.5)
            totals[index] -= station_loss(values, now, station, bikes - usual, usual, 0)
            for place in range(ebikes):
                empty += emptiness(city, charge_of(electrics, charges, station, place, now))
        for truck in range(len(state.trucks)):
            totals[index] += hold_worth(city, values, charges.crews[truck].batteries, now)
            for place in range(charges.crews[truck].ebikes):
                empty += emptiness(city, charges.carried[truck, place])
        totals[index] += empty * battery_worth(city, values, now)
