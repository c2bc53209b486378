"""Trucks that work from the depot within a budget. An order is cut so that money and time suffice to get home."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import Float, Struct, inlined, kernel
from ..scenario.record import Trips
from .city import City
from .state import TALLY, State
from .tariff import Tariff, bike_euros
from .trucks import arrival_at, is_over, play_order, quantity_range

ROUNDING = 1e-6

# With the new fields last, numba would take this for a subtype of the usual tally, and warn.
BUDGET_TALLY = np.dtype(
    [("spent", np.float64), ("depot_bikes", np.int64), ("beyond_tolerance", np.int64), *TALLY.descr],
    align=True,
)
ACCOUNT = np.dtype(
    [
        ("spent", np.float64),
        ("bike_euros", np.float64),  # the price of the present order's bikes
        ("paid_load", np.int32),  # the load up to which handling is paid
        ("paid_station", np.int32),  # the station up to which driving is paid
        ("used", np.bool_),
    ],
    align=True,
)
Accounts = NDArray[np.void]  # (trucks,) of ACCOUNT


class Terms(NamedTuple):
    tariff: Tariff
    budget: float
    depot: int  # the station that it stands beside
    tolerance: int  # Ψ
    opening: NDArray[np.int32]  # (stations,)


@inlined
def open_accounts(terms: Terms, accounts: Accounts) -> None:
    for truck in range(len(accounts)):
        account = accounts[truck]
        account.spent = account.bike_euros = account.paid_load = 0
        account.paid_station, account.used = terms.depot, False


@kernel
def play_within_budget(
    city: City,
    terms: Terms,
    trips: Trips,
    state: State,
    accounts: Accounts,
    quantity: int,
    target: int,
    tally: Struct,
) -> None:
    """Play what the budget and the way home allow of an order, and pay for what the trucks then do."""
    quantity, target = allowed_order(city, terms, state, accounts, quantity, target)
    account = accounts[state.clock.truck]
    account.bike_euros = bike_euros(terms.tariff, state.clock.now)
    if not account.used and (quantity != 0 or target != terms.depot):
        account.used = True
        _pay(account, terms.tariff.vehicle_euros, tally)
    play_order(city, trips, state, quantity, target, tally)
    for index in range(len(accounts)):
        account, truck = accounts[index], state.trucks[index]
        handling = account.bike_euros * abs(truck.load - account.paid_load)
        _pay(account, handling + _drive_euros(city, terms, account.paid_station, truck.station), tally)
        account.paid_load, account.paid_station = truck.load, truck.station
    if is_over(city, state):
        _close(city, terms, state, accounts, tally)


@kernel
def allowed_order(
    city: City, terms: Terms, state: State, accounts: Accounts, quantity: int, target: int
) -> tuple[int, int]:
    """A stop that is out of reach becomes the depot. Then the quantity is cut to what that stop leaves."""
    spare = spare_euros(city, terms, state, accounts)
    if not fits(city, terms, state, accounts, spare, 0, target):
        target = terms.depot
    fewest, most = quantity_range(city, state, state.trucks[state.clock.truck])
    quantity = min(max(quantity, fewest), most)
    while quantity != 0 and not fits(city, terms, state, accounts, spare, quantity, target):
        quantity -= np.sign(quantity)
    return quantity, target


@inlined
def spare_euros(city: City, terms: Terms, state: State, accounts: Accounts) -> float:
    """Return what is left once every truck has finished its order, driven home and been emptied."""
    spare = terms.budget
    for index in range(len(accounts)):
        account, truck = accounts[index], state.trucks[index]
        spare -= account.spent + _owed(city, terms, truck, account.bike_euros, truck.pending, truck.target)
    return spare


@inlined
def fits(
    city: City, terms: Terms, state: State, accounts: Accounts, spare: float, quantity: int, target: int
) -> bool:
    """Return whether the waiting truck can afford an order, and still be home by the end."""
    truck, now = state.trucks[state.clock.truck], state.clock.now
    if quantity == 0 and target == terms.depot:
        return True
    home = now + abs(quantity) * city.handling_seconds
    if target != terms.depot or truck.station != terms.depot:
        home = arrival_at(city, truck.station, target, home) + city.travel_seconds[target, terms.depot]
    price = bike_euros(terms.tariff, now)
    extra = _owed(city, terms, truck, price, quantity, target) - _owed(
        city, terms, truck, price, 0, truck.station
    )
    extra += 0.0 if accounts[state.clock.truck].used else terms.tariff.vehicle_euros
    return home <= city.end and extra <= spare + ROUNDING


@inlined
def _owed(city: City, terms: Terms, truck: Struct, price: float, quantity: int, target: int) -> Float:
    """Return the most that an order and the way home can cost. Each bike aboard must be unloaded, at some price."""
    pickups, dearest = max(quantity, 0), max(terms.tariff.day_bike_euros, terms.tariff.night_bike_euros)
    driving = _drive_euros(city, terms, truck.station, target) + _drive_euros(
        city, terms, target, terms.depot
    )
    return driving + pickups * price + (truck.load + pickups) * dearest


@inlined
def _drive_euros(city: City, terms: Terms, origin: int, destination: int) -> Float:
    km = city.road_factor * city.distance_km[origin, destination]
    return terms.tariff.km_euros * km * (origin != destination)


@inlined
def _pay(account: Struct, euros: float, tally: Struct) -> None:
    account.spent += euros
    tally.spent += euros


@inlined
def _close(city: City, terms: Terms, state: State, accounts: Accounts, tally: Struct) -> None:
    """Empty the trucks into the depot, and count the bikes by which it and the stations miss Ψ."""
    for index in range(len(accounts)):
        truck = state.trucks[index]
        _pay(accounts[index], truck.load * bike_euros(terms.tariff, city.end), tally)
        tally.bikes_handled += truck.load
        tally.depot_bikes += truck.load
        truck.load = truck.pending = accounts[index].paid_load = 0
    tally.beyond_tolerance += max(tally.depot_bikes - terms.tolerance, 0)
    for station in range(len(state.bikes)):
        tally.beyond_tolerance += max(abs(state.bikes[station] - terms.opening[station]) - terms.tolerance, 0)
