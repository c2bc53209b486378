"""The import from end to end."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from .. import checks
from .._util.files import user_path
from ..errors import InputError, InputWarning
from ..scenario.model import Scenario
from ..scenario.settings import Settings
from .assembling import assemble
from .columns import Columns
from .date_order import DateOrder
from .gathering import Gatherer, as_list
from .liang import import_liang, is_liang_folder
from .oddities import ODDITIES
from .selection import Period
from .tables.reading import Source
from .tables.unpacking import Unpacker
from .travel_times import read_travel_seconds
from .trip_times import TimeReader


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
    utc: bool | None = None,
    where_not: Mapping[str, str | Sequence[str]] | None = None,
    leave_out: str | Sequence[str] = (),
    rounded: str | None = None,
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
        GBFS `station_status`, or a table of ids and bikes, for the opening fill.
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
        Whether times without an offset are in UTC. By default they are local, and refused if they seem not to be.
    where_not
        Leave out the stations that have one of the given values in a column.
    leave_out
        The kinds of doubtful trips to leave out: any of "workshops", "long-rides" and "stub-days".
    rounded
        How times in steps of 5 to 60 minutes were rounded, "down" or "nearest", if the files do not show it.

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
    oddities, utc = as_list(leave_out), None if utc is None else checks.flag("utc", utc)
    checks.known_names("thing to leave out", oddities, ODDITIES)
    filters = [
        (column, [str(each) for each in as_list(values)], keep)
        for keep, mapping in ((True, where), (False, where_not))
        for column, values in (mapping or {}).items()
    ]
    unpacker = Unpacker(None if encoding is None else checks.text("encoding", encoding))
    gatherer = Gatherer(Columns(columns or {}), filters, unpacker)

    one_path = len(trips) == 1 and isinstance(trips[0], str | os.PathLike)
    if one_path and is_liang_folder(folder := user_path(trips[0])):
        options = stations, status, filters or None, first_day, last_day, timezone, day_first, columns or None
        if days != "all" or utc or rounded or oddities or any(option is not None for option in options):
            raise InputError("Liang's data set has its own stations and no dates. Only settings apply to it.")
        scenario = import_liang(folder, name)
    else:
        day_first = None if day_first is None else checks.flag("day_first", day_first)
        times = TimeReader(timezone, DateOrder(day_first, gatherer.doubts), utc, rounded, gatherer.doubts)
        gatherer.add_stations(as_list(stations))
        gatherer.add_status(status)
        gatherer.add_trips(trips, times)
        gatherer.columns.check_all_used()
        times.order.check_flag()
        scenario = assemble(name, gatherer, period, oddities, times)

    for table in gatherer.tables(travel_times):
        scenario = scenario.with_settings(travel_seconds=read_travel_seconds(table, scenario.stations.ids))
    scenario = replace(scenario.with_settings(**(settings or {})), credit=credit or scenario.credit)
    for warning in scenario.summary.warnings if scenario.summary else ():
        warnings.warn(warning, InputWarning, stacklevel=2)
    return scenario
