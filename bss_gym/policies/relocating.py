"""Where a truck without work is needed, beyond the hour or so that planners look ahead."""

import numpy as np
from numpy.typing import NDArray

from ..clock import DAY, MINUTE, QUARTER
from ..envs.view import View
from ..simulator.city import City
from .fleet import off_duty

# These were tuned on synthetic towns with suburbs. A truck tends stations within this drive, the nearer the better.
REACH = 25 * MINUTE
# It can tend so many trips a day. It then saves this share of them, and leaves that share of the work to a second truck.
TENDED_TRIPS, SAVED_SHARE, LEFT_SHARE = 1_500, 0.05, 0.15
# So that no truck goes to and fro between two areas, the other one must be worth this much more.
LEAST_RATIO = 1.25
MOST_CENTRES = 100


def needed_at(view: View, city: City) -> int:
    """Return the centre of an area out of reach that needs the waiting truck far more in the coming day, or else its station."""
    now, trucks, stations = view.now, view.trucks, len(city.docks)
    here = int(trucks["station"][view.truck])
    centres = np.append(here, np.arange(0, stations, 1 + stations // MOST_CENTRES))
    drives = city.travel_seconds[here, centres]
    if drives.max() <= REACH:
        return here
    seconds = min(DAY, city.end - now)
    trips = view.forecast.flows.rentals[now // QUARTER : (now + seconds) // QUARTER + 1].sum(axis=0)

    def tended_from(places: NDArray[np.integer]) -> NDArray[np.float64]:
        shares = (2 - city.travel_seconds[places] * (2 / REACH)).clip(0, 1)
        loads = (shares * trips).sum(axis=1, keepdims=True)
        return np.asarray(shares / np.maximum(loads / (TENDED_TRIPS * seconds / DAY), 1))

    others = (np.arange(len(trucks)) != view.truck) & ~off_duty(city, now)
    untended = trips * LEFT_SHARE ** tended_from(trucks["target"][others]).sum(axis=0)
    saved = SAVED_SHARE * (tended_from(centres) * untended).sum(axis=1)
    fares = view.costs["distance_km"] * city.road_factor * city.distance_km[here, centres]
    worth = np.where(drives > REACH, saved * (1 - drives / seconds) - fares, 0)
    return int(centres[worth.argmax()]) if worth.max() > LEAST_RATIO * saved[drives <= REACH].max() else here
