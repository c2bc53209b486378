"""Jiaqi Liang's data set of 30 stations and 500 generated days."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..clock import DAY, MINUTE
from ..errors import InputError
from ..scenario.fitting import fit_demand
from ..scenario.model import Scenario
from ..scenario.record import TRIP, Record, Trips
from ..scenario.settings import Settings
from ..scenario.stations import MAX_DISTANCE_KM, MAX_DOCKS, Stations
from ..scenario.summary import ImportSummary

DISTANCES, OPENING_FILL = "Dis.json", "Initial_Inven.json"
DAY_FILE = re.compile(r"simu0_(\d+)\.json")
CREDIT = "Jiaqi Liang, Repositioning in Bike-sharing Systems. The data set states no licence."

# Docks and fleet are given only in the paper.
CENTRAL_STATIONS, CENTRAL_DOCKS, OTHER_DOCKS = 5, 40, 20
SETTINGS = Settings(
    start="06:00",
    end="13:00",
    trucks=2,
    truck_capacity=40,
    truck_load=20,
    # Two minutes for each unit of distance, and nothing more.
    stop_seconds=0,
    road_factor=1,
    speed_kmh=30,
)


def is_liang_folder(path: Path) -> bool:
    names = (file.name for file in path.iterdir()) if path.is_dir() else ()
    return any(name == DISTANCES or DAY_FILE.fullmatch(name) for name in names)


def import_liang(folder: Path, name: str) -> Scenario:
    opening = _read(folder / OPENING_FILL, np.int32, (None,), MAX_DOCKS)
    count = len(opening)
    upper = _read(folder / DISTANCES, float, (count, count), MAX_DISTANCE_KM)
    stations = Stations(
        ids=tuple(map(str, range(count))),
        names=tuple(f"Station {station}" for station in range(count)),
        docks=np.where(np.arange(count) < CENTRAL_STATIONS, CENTRAL_DOCKS, OTHER_DOCKS),
        distance_km=np.maximum(upper, upper.T),
    )

    matches = ((DAY_FILE.fullmatch(file.name), file) for file in folder.iterdir())
    numbered = sorted((int(match[1]), file) for match, file in matches if match)
    if not numbered:
        raise InputError(f"{folder} has no days of trips, which are named simu0_0.json and so on.")
    days = [_read_day(file, count) for _, file in numbered]
    record = Record(
        days=tuple(str(number) for number, _ in numbered),
        offsets=np.cumsum([0, *map(len, days)]),
        trips=np.concatenate(days, dtype=TRIP),
    )
    summary = ImportSummary((folder.resolve().name,), len(record.trips), len(record.trips))
    settings = SETTINGS.changed(opening_fill=opening)
    return Scenario(name, stations, fit_demand(stations, record), settings, record, summary, CREDIT)


def _read_day(file: Path, stations: int) -> Trips:
    """A row holds the minute and the station of the departure, and then those of the arrival."""
    rows = _read(file, np.int32, (None, 4), DAY // MINUTE - 1)
    checks.array(f"The stations in {file}", rows[:, 1::2], np.int32, (None, 2), 0, stations - 1)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    trips = np.zeros(len(rows), TRIP)
    trips["depart"], trips["origin"], trips["destination"] = rows[:, 0] * MINUTE, rows[:, 1], rows[:, 3]
    # An arrival after midnight is written as a minute of the next day.
    trips["arrive"] = trips["depart"] + np.maximum((rows[:, 2] - rows[:, 0]) * MINUTE % DAY, 1)
    return trips


def _read(file: Path, kind: Any, shape: tuple[int | None, ...], most: float) -> NDArray[Any]:
    try:
        values = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid JSON: {error}.") from error
    return checks.array(str(file), np.empty((0, 4)) if values == [] else values, kind, shape, 0, most)
