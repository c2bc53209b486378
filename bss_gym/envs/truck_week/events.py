"""From the settings `closures` and `surges` to the events of a week."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...clock import parse_week_time
from ...days.sampling import NEVER
from ...days.surges import Surge
from ...errors import InputError
from ...scenario.stations import Stations
from ...simulator.timetable import SWITCH

# For all the events of one setting together
MOST_EVENTS, MOST_PLACES, MOST_TRIPS = 10_000, 100_000, 500_000
_EXAMPLES = {"stations": [3, 4], "start": "Tue 08:00", "end": "Tue 12:00", "trips": 200}


def closure_switches(closures: object, stations: Stations, days: int) -> NDArray[np.void]:
    switches = [
        (time, station, change)
        for places, start, end in _events("closures", closures, stations, days)
        for time, change in ((start, 1), (end, -1))
        for station in places
    ]
    return np.array([*sorted(switches), (NEVER, 0, 0)], SWITCH)


def checked_surges(surges: object, stations: Stations, days: int) -> list[Surge]:
    checked = [
        Surge(places, start, end, checks.whole("The trips of a surge", trips, 0))
        for places, start, end, trips in _events("surges", surges, stations, days, "trips")
    ]
    if (total := sum(surge.trips for surge in checked)) > MOST_TRIPS:
        raise InputError(
            f"surges may add at most {MOST_TRIPS:,} trips in all, not {total:,}. Give fewer trips."
        )
    return checked


def _events(
    setting: str, events: object, stations: Stations, days: int, *more: str
) -> Iterator[tuple[Any, ...]]:
    keys = ("stations", "start", "end", *more)
    example = {key: _EXAMPLES[key] for key in keys}
    if events is not None and (not isinstance(events, Sequence) or isinstance(events, str)):
        raise InputError(f"{setting} must be a list, as in [{example}], not {events!r}.")
    if not events:
        return
    if len(events) > MOST_EVENTS:
        raise InputError(
            f"{setting} may list at most {MOST_EVENTS:,} events, not {len(events):,}. Join those with equal times."
        )
    known, room = _indices(stations), MOST_PLACES
    for index, event in enumerate(events):
        name = f"{setting}[{index}]"
        if isinstance(event, list | tuple) and len(event) == len(keys):
            event = dict(zip(keys, event, strict=True))
        if not isinstance(event, Mapping) or set(event) != set(keys):
            raise InputError(f"{name} must have {', '.join(keys)}, as in {example}, not {event!r}.")
        start, end = (parse_week_time(f"The {key} of {name}", event[key], days) for key in ("start", "end"))
        if end <= start:
            raise InputError(
                f"The end of {name} ({event['end']}) must come after its start ({event['start']})."
            )
        given = event["stations"]
        listed = [given] if np.isscalar(given) or not np.iterable(given) else list(islice(given, room + 1))
        if (room := room - len(listed)) < 0:
            raise InputError(
                f"{setting} may list at most {MOST_PLACES:,} stations in all. Join events that follow each other."
            )
        yield _places(name, listed, known, len(stations)), start, end, *(event[key] for key in more)


def _indices(stations: Stations) -> dict[str, int | None]:
    """Return the index of each id and name, or `None` for a name that several stations have."""
    uses = Counter(stations.names)
    named = {name: index if uses[name] == 1 else None for index, name in enumerate(stations.names)}
    return named | {station: index for index, station in enumerate(stations.ids)}


def _places(name: str, given: list[Any], known: Mapping[str, int | None], count: int) -> NDArray[np.int64]:
    """A number is an index, as in every setting, and a text is an id or a name."""
    places = []
    for station in given:
        if isinstance(station, str) and station not in known:
            raise InputError(f"{name} names the unknown station {station!r}. Give an index, an id or a name.")
        if isinstance(station, str) and known[station] is None:
            raise InputError(f"In {name}, several stations are named {station!r}. Give an index or an id.")
        index = known[station] if isinstance(station, str) else station
        places.append(checks.whole(f"A station's index in {name}", index, 0, count - 1))
    if not places:
        raise InputError(f"{name} must name at least one station.")
    return np.unique(places)
