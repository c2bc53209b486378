"""`BSS/Redeployment-v0`: where the movable stations stand. docs/redeployment.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import Redeployment
from .view import SiteView


class RedeploymentEnv(SingleEnv):
    """Move whole stations during a day, to cover as much demand as possible.

    Before each time slot, the agent decides the site of every movable station.
    [docs/redeployment.md](../redeployment.md) has the actions, observations and reward.

    Make it with `gym.make("BSS/Redeployment-v0")`. Besides the arguments below, it takes `split`, `recorded`
    and `render_mode`.

    Parameters
    ----------
    scenario : str | Path | Scenario, default "shifting"
        That generated city, another one as "shifting-SEED", or any scenario.
    preset : str, default None
        One of the paper's sizes, such as "paper-24-12-6" for 24 areas, 12 stations and 6 movable ones.
    areas : int, default 24
        The number of areas into which the city is divided, up to 1,000.
    sites : int or list of int, default None
        Where a station may stand: so many of the busiest areas, or a list of areas. By default in every area.
    stations : int, default None
        The number of fixed and movable stations together. By default it is half the sites.
    movable : int, default None
        The number of stations that can move. By default it is half the stations, rounded up.
    slots : int, default 4
        The number of time slots in a day.
    start : str, default "08:00"
        When the first slot begins.
    end : str, default "24:00"
        When the last slot ends.
    decay : float, default 0.6
        How fast riders are put off by each km of walking to and from the stations.
    decay_form : str, default "linear"
        With d km of walking, "linear" covers `max(0, 1 - decay * d)` of a trip, and "exponential" covers
        `exp(-decay * d)`.
    move_cost : float, default 0
        The cost of moving a station, in trips.
    closure : str, default "none"
        Which movable stations are closed for the first half of a slot: "none", those that are "moving", or
        "all".
    fixed_seed : int, default 0
        The seed that draws the fixed stations from the opening layout.
    demand_scale : float, default None
        A factor on the expected trips, by default the scenario's or 1. Recorded days cannot be scaled.
    rates : array, default None
        For a city of your own: the expected trips, as (slots, areas, areas) or (kinds of day, slots, areas,
        areas).
    distance_km : array, default None
        With `rates`: the distances, as (areas, areas). The two replace `scenario`, `areas` and `slots`.
    """

    task_type = Redeployment
    view: SiteView


class RedeploymentVectorEnv(BatchedEnv):
    """Many episodes of `RedeploymentEnv` at once, from `gym.make_vec("BSS/Redeployment-v0")`.

    It takes the arguments of `RedeploymentEnv`, and those of every batch, such as `num_envs`.
    """

    task_type = Redeployment
