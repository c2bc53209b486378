"""The compiled side of master tours. An episode's `extras` are its trucks' accounts."""

from typing import NamedTuple

from ..._jit.compiled import Struct, inlined, kernel
from ...simulator.budget import Accounts, Terms, fits, open_accounts, play_within_budget, spare_euros
from ...simulator.city import City
from ...simulator.state import State, select
from ...simulator.tariff import bike_euros
from ...simulator.trucks import quantity_range
from ..base.steps import Masks
from ..trips.episodes import Episodes, World, begin, episode_forecast
from ..trips.features import Features, squash
from ..trips.order_task import Order
from ..trips.truck_features import CLAIMED, TIME_SCALE, mask_quantities, observe_trucks

LOWEST_CLOSE, HIGHEST_CLOSE, HOME = CLOSING_FEATURES = tuple(range(CLAIMED + 1, CLAIMED + 4))
SPARE_SHARE, SPARE_LOADS, PRICE, USED = BUDGET_FEATURES = tuple(range(4))
TINY = 1e-9


class Tables(NamedTuple):
    forecasts: Features
    terms: Terms


class Observed(NamedTuple):
    budget: Features
    clock: Features
    forecast: Features
    stations: Features
    trucks: Features


@kernel
def begin_day(world: World, episodes: Episodes, index: int, next_day: bool) -> None:
    begin(world.calendar, episodes, index, next_day)
    open_accounts(world.tables.terms, episodes.extras[index])


@inlined
def play(world: World, episodes: Episodes, index: int, action: Order, tally: Struct) -> None:
    city, state, accounts = world.city, select(episodes.states, index), episodes.extras[index]
    quantity = action[0] - city.truck_capacity
    play_within_budget(
        city, world.tables.terms, episodes.trips[index], state, accounts, quantity, action[1], tally
    )


@inlined
def observe(world: World, episodes: Episodes, index: int, observed: Observed, mask: Masks) -> None:
    city, terms = world.city, world.tables.terms
    state, accounts = select(episodes.states, index), episodes.extras[index]
    observe_trucks(city, world.tables.forecasts[episode_forecast(world, episodes, index)], state, observed)
    for station in range(len(state.bikes)):
        features, opening, docks = observed.stations[station], terms.opening[station], city.docks[station]
        features[LOWEST_CLOSE] = max(opening - terms.tolerance, 0) / docks
        features[HIGHEST_CLOSE] = min(opening + terms.tolerance, docks) / docks
        features[HOME] = squash(city.travel_seconds[station, terms.depot], TIME_SCALE)

    spare, tariff = spare_euros(city, terms, state, accounts), terms.tariff
    both_prices = tariff.day_bike_euros + tariff.night_bike_euros + TINY
    observed.budget[SPARE_SHARE] = max(spare, 0.0) / (terms.budget + TINY)
    observed.budget[SPARE_LOADS] = squash(max(spare, 0.0), both_prices * city.truck_capacity)
    observed.budget[PRICE] = bike_euros(tariff, state.clock.now) / both_prices
    observed.budget[USED] = accounts[state.clock.truck].used
    _mask(city, terms, state, accounts, spare, mask)


@inlined
def _mask(city: City, terms: Terms, state: State, accounts: Accounts, spare: float, mask: Masks) -> None:
    """Allow the stops within reach, and the quantities after which the truck can drive home."""
    fewest, most = quantity_range(city, state, state.trucks[state.clock.truck])
    while not fits(city, terms, state, accounts, spare, fewest, terms.depot):
        fewest += 1
    while not fits(city, terms, state, accounts, spare, most, terms.depot):
        most -= 1
    mask_quantities(city, fewest, most, mask)
    for station in range(len(state.bikes)):
        mask[2 * city.truck_capacity + 1 + station] = fits(city, terms, state, accounts, spare, 0, station)


@inlined
def select_observed(batch: Observed, index: int) -> Observed:
    return Observed(
        batch.budget[index],
        batch.clock[index],
        batch.forecast[index],
        batch.stations[index],
        batch.trucks[index],
    )
