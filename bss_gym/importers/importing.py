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
from .columns import Columns, compact
from .coordinates import check_coordinates, with_strays, with_trip_coordinates
from .copies import without_copies
from .docks import count_docks, opening_bikes
from .gathering import Gatherer, as_list
from .identities import follow_trips, one_row_a_station
from .kinds import charging_stations, docked_ebikes, report_kinds
from .liang import import_liang, is_liang_folder
from .matching import match_places
from .oddities import ODDITIES, without_oddities
from .places import stations_from_places
from .selection import COPY, REPEATED_ID, Period, build_record, calendar_notes, select_trips
from .station_files import check_readable, with_status
from .tables.reading import Source
from .tables.unpacking import Unpacker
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
    utc: bool = False,
    where_not: Mapping[str, str | Sequence[str]] | None = None,
    leave_out: str | Sequence[str] = (),
) -> Scenario:
    """Build a scenario from an operator's trips.

    Every table may be a path, a polars or pandas data frame, a mapping of columns, a list of records, or a
    list of several tables. [docs/your-city.md](../your-city.md) has the details.

    Parameters
    ----------
    trips
        Trip tables, or the folder of Liang's data set.
    stations
        A station table or GBFS `station_information`. Without one, the trips must hold coordinates.
    status
        GBFS `station_status`, or a table of ids and bikes, for the opening fill and the usable docks.
    travel_times
        Driving seconds, with station ids along the first row and down the first column.
    where
        Keep only the stations that have one of the given values in a column. "JC*" is a prefix.
    first_day, last_day
        The dates to keep, both included. By default all are kept.
    days
        The days of the week to keep: "all", "weekdays" or "weekends".
    timezone
        The city's time zone, such as "Europe/London". Times in UTC or with an offset need it.
    day_first
        Whether 01/02/2024 is in February, for files that do not show it.
    columns
        The column for a role, where it is not recognised, as in `{"start_time": "Began"}`. "" uses no column
        for that role.
    settings
        The settings to store in the scenario, such as `{"trucks": 2}`.
    name
        What tables and reports call the city.
    credit
        The source of the data and its terms, to store in the scenario.
    encoding
        The encoding of the text files that are not Unicode, such as "cp1250".
    utc
        Whether times without an offset are in UTC. Otherwise they are local.
    where_not
        Leave out the stations that have one of the given values in a column.
    leave_out
        The kinds of doubtful trips to leave out: any of "workshops", "long-rides" and "stub-days".

    Returns
    -------
    Scenario
        The city, with its recorded days and a demand model that is fitted on its training days. Its `summary`
        says what was read, kept and dropped.
    """
    mappings = {"where": where, "where_not": where_not, "columns": columns, "settings": settings}
    for argument, value in mappings.items():
        if value is not None and not isinstance(value, Mapping):
            raise InputError(f"{argument} must be a mapping from names to values, not {value!r:.60}.")
    trips, period = as_list(trips), Period.checked(first_day, last_day, days)
    checks.known_names("setting", settings or {}, Settings.names())
    oddities, utc = as_list(leave_out), checks.flag("utc", utc)
    checks.known_names("thing to leave out", oddities, ODDITIES)
    filters = [
        (column, [str(each) for each in as_list(values)], keep)
        for keep, mapping in ((True, where), (False, where_not))
        for column, values in (mapping or {}).items()
    ]
    gatherer = Gatherer(
        Columns(columns or {}),
        filters,
        Unpacker(None if encoding is None else checks.text("encoding", encoding)),
    )

    if len(trips) == 1 and isinstance(trips[0], str | os.PathLike) and is_liang_folder(Path(trips[0])):
        options = stations, status, filters or None, first_day, last_day, timezone, day_first, columns or None
        if days != "all" or utc or oddities or any(option is not None for option in options):
            raise InputError("Liang's data set has its own stations and no dates. Only settings apply to it.")
        scenario = import_liang(Path(trips[0]), name)
    else:
        day_first = None if day_first is None else checks.flag("day_first", day_first)
        times = TimeReader(timezone, day_first, utc, gatherer.notes, gatherer.doubts)
        gatherer.add_stations(as_list(stations))
        gatherer.add_status(status)
        gatherer.add_trips(trips, times)
        gatherer.columns.check_all_used()
        times.order.check_flag()
        scenario = _assemble(name, gatherer, period, oddities)

    for table in gatherer.tables(travel_times):
        scenario = scenario.with_settings(travel_seconds=read_travel_seconds(table, scenario.stations.ids))
    scenario = replace(scenario.with_settings(**(settings or {})), credit=credit or scenario.credit)
    for warning in scenario.summary.warnings if scenario.summary else ():
        warnings.warn(warning, InputWarning, stacklevel=2)
    return scenario


def _assemble(name: str, gatherer: Gatherer, period: Period, leave_out: list[str]) -> Scenario:
    notes, doubts, files = gatherer.notes, gatherer.doubts, gatherer.trip_files
    table, rows = _join(gatherer)
    kept, dropped, not_selected = select_trips(rows, table, period)
    single = without_copies(kept, [file.name for file in files], doubts)
    if len(single) < len(kept):
        dropped[COPY] = len(kept) - len(single)
    kept, left_out = without_oddities(single, table, leave_out, notes)
    not_selected |= left_out
    names = files[0].name + (f" and {len(files) - 1} more" if len(files) > 1 else "")
    if kept.is_empty():
        reasons = "; ".join(f"{count:,}: {reason}" for reason, count in (not_selected | dropped).items())
        raise InputError(f"No trip of {names} is left ({reasons}).")

    used = set(pl.concat([kept["from"].unique(), kept["to"].unique()]))
    if len(used) > MAX_STATIONS:
        raise InputError(f"{names}: {len(used):,} stations are more than the limit of {MAX_STATIONS:,}.")
    ids = table["id"].to_list()
    station_rows = sorted(used, key=lambda row: (natural_order(ids[row]), row))
    table, record = table[station_rows], build_record(kept, station_rows)
    check_readable(table)
    doubts += check_coordinates(table, record.trips)
    use = pl.col("id").cum_count().over("id")  # Stations that share an id are numbered.
    stations = Stations(
        ids=tuple(table.select(pl.when(use > 1).then(pl.format("{} ({})", "id", use)).otherwise("id"))[:, 0]),
        names=tuple(map(clean_name, table["name"].fill_null(table["id"]))),
        docks=count_docks(table, record, notes, doubts),
        coordinates=table.select("lat", "lon").to_numpy(),
        charging=charging_stations(table, notes),
        ebikes=docked_ebikes(table, gatherer.drives, notes, doubts),
    )
    if strange := [file.strange_kinds for file in files if file.strange_kinds is not None]:
        report_kinds(kept["kind"], sorted(set().union(*strange)), notes, doubts)
    opening = opening_bikes(table, stations.docks, notes)
    if opening is None and gatherer.status is not None:
        doubts.append(
            f"{gatherer.status['file'][0]} gives no bikes for any of the stations, so they open half full."
        )

    losses = {reason: count for reason, count in dropped.items() if reason != COPY}
    lost = sum(losses.values())
    if lost > LOUD_DROPPED_SHARE * (lost + len(kept)):
        hint = " If the trip ids only number each file's rows, pass --column trip_id= to ignore them."
        doubts.append(
            f"{lost / (lost + len(kept)):.1%} of the selected rows were dropped, so demand is understated. "
            f"The commonest reason: {max(losses, key=losses.__getitem__)}."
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
    table, files, notes, doubts = gatherer.stations, gatherer.trip_files, gatherer.notes, gatherer.doubts
    if table is not None:
        table = one_row_a_station(table, doubts)
        places = match_places(files, table, notes, doubts)
    elif any(compact(column) not in ("id", "name") for column, _, _ in gatherer.where):
        raise InputError("--where needs --stations, except for id and name.")
    else:
        table, places = stations_from_places(files, gatherer.where, notes)
        notes.append("Stations and their coordinates were taken from the trips.")
    status = gatherer.status  # It alone closes stations. A table's flags are of the day on which it was made.
    table = table.with_columns(closed=False) if status is None else with_status(table, status, notes)
    table, places = follow_trips(table, places, doubts)
    rows = []
    for at, file in enumerate(files):
        known = places.filter(file=at)
        ends = {"from": pl.col("origin"), "to": pl.col("destination")}
        ends = {end: ends[end].replace_strict(known["place"], known["station"], default=None) for end in ends}
        rows.append(file.trips.with_columns(**ends, file=pl.lit(at, pl.Int32)))
    return with_strays(with_trip_coordinates(table, places), doubts), pl.concat(rows)
