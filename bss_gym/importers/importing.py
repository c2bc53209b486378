"""The import from end to end."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from .. import checks
from ..errors import InputError, InputWarning
from ..scenario.fitting import fit_demand
from ..scenario.model import Scenario
from ..scenario.record import FEWEST_DAYS_TO_SPLIT
from ..scenario.settings import Settings
from ..scenario.stations import MAX_STATIONS, Stations
from ..scenario.summary import ImportSummary
from .columns import Columns
from .coordinates import check_coordinates, with_trip_coordinates
from .copies import copy_warnings
from .docks import count_docks, opening_bikes
from .gathering import Gatherer, as_list
from .liang import import_liang, is_liang_folder
from .matching import match_places
from .places import stations_from_places
from .selection import REPEATED_ID, Period, build_record, calendar_notes, select_trips
from .station_files import check_readable, with_status
from .tables.reading import Source
from .travel_times import read_travel_seconds
from .trip_times import TimeReader
from .values import clean_name, natural_order

LOUD_DROPPED_SHARE = 0.05


def import_scenario(
    trips: Source,
    *,
    stations: Source = None,
    status: Source = None,
    travel_times: Source = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    first_day: str | date | None = None,
    last_day: str | date | None = None,
    days: str = "all",
    timezone: str | None = None,
    day_first: bool | None = None,
    columns: Mapping[str, str] | None = None,
    settings: Mapping[str, Any] | None = None,
    name: str = "city",
    credit: str = "",
    encoding: str | None = None,
) -> Scenario:
    """Build a scenario from an operator's trips. docs/your-city.md has the details.

    Every table may be a path, a polars or pandas data frame, a mapping of columns, a list of records,
    or a list of several tables.

    Parameters
    ----------
    trips
        Trip tables, or the folder of Liang's data set.
    stations
        A station table or GBFS `station_information`. Without one, the trips must hold coordinates.
    status
        GBFS `station_status`, or a table of ids and bikes, for the opening fill.
    travel_times
        Driving seconds, with station ids along the first row and down the first column.
    where
        Keep only the stations that have this value, or one of these values, in each named column.
    first_day, last_day, days
        The dates to keep, both included, and "all", "weekdays" or "weekends".
    timezone
        The city's time zone, which times in UTC or with an offset need.
    day_first
        Whether 01/02/2024 is in February, for files that do not show it.
    columns
        The column for a role, where it is not recognised, or "" to use none.
    settings
        The scenario's settings, such as its fleet.
    encoding
        That of the text files which are not Unicode, such as "cp1250".
    """
    for argument, value in (("where", where), ("columns", columns), ("settings", settings)):
        if value is not None and not isinstance(value, Mapping):
            raise InputError(f"{argument} must be a mapping from names to values, not {value!r:.60}.")
    trips, period = as_list(trips), Period.checked(first_day, last_day, days)
    checks.known_names("setting", settings or {}, Settings.names())
    filters = {key: [str(each) for each in as_list(value)] for key, value in (where or {}).items()}
    notes: list[str] = []
    gatherer = Gatherer(Columns(columns or {}), filters, notes, _checked_encoding(encoding))

    if len(trips) == 1 and isinstance(trips[0], str | os.PathLike) and is_liang_folder(Path(trips[0])):
        options = stations, status, where or None, first_day, last_day, timezone, day_first, columns or None
        if days != "all" or any(option is not None for option in options):
            raise InputError("Liang's data set has its own stations and no dates. Only settings apply to it.")
        scenario = import_liang(Path(trips[0]), name)
    else:
        times = TimeReader(
            timezone,
            None if day_first is None else checks.flag("day_first", day_first),
            notes,
            gatherer.doubts,
        )
        gatherer.add_stations(as_list(stations))
        gatherer.add_status(status)
        gatherer.add_trips(trips, times)
        gatherer.columns.check_all_used()
        times.order.check_flag()
        scenario = _assemble(name, gatherer, period)

    for table in gatherer.tables(travel_times):
        scenario = scenario.with_settings(travel_seconds=read_travel_seconds(table, scenario.stations.ids))
    scenario = replace(scenario.with_settings(**(settings or {})), credit=credit or scenario.credit)
    for warning in scenario.summary.warnings if scenario.summary else ():
        warnings.warn(warning, InputWarning, stacklevel=2)
    return scenario


def _checked_encoding(encoding: str | None) -> str | None:
    try:
        "a".encode("utf_8" if encoding is None else encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"Unknown encoding {encoding!r}. Give a name such as cp1250 or mac-roman.") from None
    return encoding


def _assemble(name: str, gatherer: Gatherer, period: Period) -> Scenario:
    notes, doubts, files = gatherer.notes, gatherer.doubts, gatherer.trip_files
    table, rows = _join(gatherer)
    kept, dropped, not_selected = select_trips(rows, table, period)
    names = files[0].name + (f" and {len(files) - 1} more" if len(files) > 1 else "")
    if kept.is_empty():
        reasons = "; ".join(f"{count:,}: {reason}" for reason, count in (not_selected | dropped).items())
        raise InputError(f"No trip of {names} is left ({reasons}).")

    used = set(pl.concat([kept["from"].unique(), kept["to"].unique()]))
    if len(used) > MAX_STATIONS:
        raise InputError(f"{names}: {len(used):,} stations are more than the limit of {MAX_STATIONS:,}.")
    ids = table["id"].to_list()
    station_rows = sorted(used, key=lambda row: natural_order(ids[row]))
    table, record = table[station_rows], build_record(kept, station_rows)
    check_readable(table)
    doubts += check_coordinates(table, record.trips)
    stations = Stations(
        ids=tuple(table["id"]),
        names=tuple(map(clean_name, table["name"].fill_null(table["id"]))),
        docks=count_docks(table, record, notes),
        coordinates=table.select("lat", "lon").to_numpy(),
    )
    opening = opening_bikes(table, stations.docks, notes)
    if opening is None and gatherer.status is not None:
        doubts.append(
            f"{gatherer.status['file'][0]} gives no bikes for any of the stations, so they open half full."
        )

    doubts += copy_warnings(kept, [file.name for file in files])
    lost = sum(dropped.values())
    if lost > LOUD_DROPPED_SHARE * (lost + len(kept)):
        hint = " If the trip ids only number each file's rows, pass --column trip_id= to ignore them."
        doubts.append(
            f"{lost / (lost + len(kept)):.1%} of the selected rows were dropped, so demand is understated. "
            f"The commonest reason: {max(dropped, key=dropped.__getitem__)}."
            + (hint if REPEATED_ID in dropped else "")
        )
    if len(record.days) < FEWEST_DAYS_TO_SPLIT:
        doubts.append(
            f"A record of under {FEWEST_DAYS_TO_SPLIT} days is not split, and this one has {len(record.days)}. "
            "All of it is for training, and validation and test days are sampled."
        )
    summary = ImportSummary(
        files=tuple(Path(file.name).name for file in files),
        rows_read=len(rows),
        trips_kept=len(kept),
        dropped=tuple(dropped.items()),
        not_selected=tuple(not_selected.items()),
        notes=gatherer.without_folders(notes + calendar_notes(record, period)),
        warnings=gatherer.without_folders(doubts),
    )
    settings = Settings() if opening is None else Settings(opening_fill=opening)
    return Scenario(name, stations, fit_demand(stations, record), settings, record, summary)


def _join(gatherer: Gatherer) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the stations, and all trip rows with their `file` and the station rows that they go `from` and `to`."""
    table, files = gatherer.stations, gatherer.trip_files
    if table is not None:
        places = match_places(files, table, gatherer.notes, gatherer.doubts)
    elif gatherer.where:
        raise InputError("--where filters the station table, so it needs --stations.")
    else:
        table, places = stations_from_places(files, gatherer.notes)
        gatherer.notes.append("Stations and their coordinates were taken from the trips.")
    if (status := gatherer.status) is not None:
        table = with_status(table, status)
    rows = pl.concat(
        file.trips.with_columns(
            pl.col(end)
            .replace_strict(known["place"], known["station"], default=None, return_dtype=pl.Int32)
            .alias(row)
            for end, row in (("origin", "from"), ("destination", "to"))
        ).with_columns(file=pl.lit(at, pl.Int32))
        for at, (file, known) in enumerate(zip(files, places, strict=True))
    )
    return with_trip_coordinates(table, pl.concat(places)), rows
