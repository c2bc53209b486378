"""`BSS/BatterySwap-v0`: a week of truck routing with e-bikes. docs/battery-swap.md describes it."""

from ..batched import BatchedEnv
from ..single import FleetEnv
from .task import BatterySwap


class BatterySwapEnv(FleetEnv):
    """Route trucks through a week with classic bikes and e-bikes, whose batteries run flat.

    Whenever a truck is free, the agent decides how many bikes of each kind it loads, how many batteries it
    swaps, and whether it drives to a station or to the depot. [docs/battery-swap.md](../battery-swap.md) has
    the actions, observations and reward.

    Make it with `gym.make("BSS/BatterySwap-v0")`. Besides the arguments below, it takes all those of
    `TruckWeekEnv`. Charges are in percent of a full battery.

    Parameters
    ----------
    electric_share : float, default None
        The share of the trips that want an e-bike. If given, it replaces the recorded kinds. By default it is
        the share in the recorded training trips, or else 0.5.
    fleet_share : float, default None
        The share of the bikes that are electric, by default `electric_share`. If neither is given, a
        scenario's own docked e-bikes hold.
    other_kind_share : float, default 0.7
        The share of the riders who would take the other kind of bike.
    least_charge : float, default 15
        The charge that an e-bike needs to be rented.
    drain : float, default 0.3
        The charge that a minute of riding uses.
    opening_charge : pair of float, default (30, 100)
        The range over which the week's first charges are spread evenly.
    truck_batteries : int, default 50
        The batteries that a truck holds, beside its bikes.
    swap_seconds : int, default 180
        The time to swap one battery.
    depot_seconds : int, default 900
        The time for a stop at the depot.
    restock_seconds : int, default 30
        The further time at the depot for each empty battery.
    charging_share : float, default None
        The share of the stations whose docks charge, which are those with the most rentals. By default they
        are the stations that the scenario marks, or else none.
    charging_rate : float, default 20
        The charge that such a dock adds in an hour.
    """

    task_type = BatterySwap


class BatterySwapVectorEnv(BatchedEnv):
    """Many episodes of `BatterySwapEnv` at once, from `gym.make_vec("BSS/BatterySwap-v0")`.

    It takes the arguments of `BatterySwapEnv`, and those of every batch, such as `num_envs`.
    """

    task_type = BatterySwap
