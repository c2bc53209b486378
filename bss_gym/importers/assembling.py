"""From the gathered tables to a scenario and its summary."""

from pathlib import Path

import polars as pl

from ..errors import InputError
from ..scenario.fitting import fit_days, usual_days
from ..scenario.model import Scenario
from ..scenario.record import FEWEST_DAYS_TO_SPLIT
from ..scenario.settings import Settings
from ..scenario.stations import MAX_STATIONS, Stations
from ..scenario.summary import ImportSummary
from .columns import compact
from .coordinates import check_coordinates, with_strays, with_trip_coordinates
from .copies import without_copies
from .docks import count_docks, opening_bikes
from .gathering import Gatherer
from .identities import follow_trips, one_row_a_station
from .kinds import charging_stations, docked_ebikes, report_kinds, without_scooters
from .matching import match_places
from .oddities import without_oddities
from .places import stations_from_places
from .recording import build_record, calendar_notes
from .selection import COPY, REPEATED_ID, Period, select_trips
from .station_files import check_readable
from .status import doubts_on_status, with_status
from .trip_times import TimeReader
from .utc import check_local
from .values import clean_name, natural_order

LOUD_DROPPED_SHARE = 0.05


def assemble(name: str, gatherer: Gatherer, period: Period, skip: list[str], times: TimeReader) -> Scenario:
    notes, doubts, files = gatherer.notes, gatherer.doubts, gatherer.trip_files
    table, rows = _join(gatherer)
    kept, dropped, not_selected = select_trips(rows, table, period)
    single = without_copies(kept, [file.name for file in files], doubts)
    if len(single) < len(kept):
        dropped[COPY] = dropped.get(COPY, 0) + len(kept) - len(single)
    kept, left_out = without_oddities(single, table, skip, notes)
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
    table, record = table[station_rows], build_record(kept, station_rows, times)
    check_readable(table)
    check_coordinates(table, record.trips, doubts)
    for file in (file for file in files if file.may_be_utc):
        check_local(file, times.zone, table["lon"].sort()[len(table) // 2])
    table = without_scooters(table, gatherer.vehicle_types)
    days = list(map(record.day, usual_days(record, "train")))
    doubts += doubts_on_status(table)
    use = pl.col("id").cum_count().over("id")  # Stations that share an id are numbered.
    stations = Stations(
        ids=tuple(table.select(pl.when(use > 1).then(pl.format("{} ({})", "id", use)).otherwise("id"))[:, 0]),
        names=tuple(map(clean_name, table["name"].fill_null(table["id"]))),
        docks=count_docks(table, days, doubts),
        coordinates=table.select("lat", "lon").to_numpy(),
        charging=charging_stations(table, notes),
        ebikes=docked_ebikes(table, gatherer.vehicle_types, notes, doubts),
    )
    if strange := [file.strange_kinds for file in files if file.strange_kinds is not None]:
        report_kinds(kept["kind"], sorted(set().union(*strange)), notes, doubts)
    opening = opening_bikes(table, stations.docks, notes)
    if opening is None and gatherer.status is not None:
        doubts.append(f"{gatherer.status['file'][0]} gives no bikes for any station, so they open half full.")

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
    return Scenario(name, stations, fit_days(stations, days), settings, record, summary)


def _join(gatherer: Gatherer) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the stations, and all trip rows with their `file` and the station rows that they go `from` and `to`."""
    table, files, notes, doubts = gatherer.stations, gatherer.trip_files, gatherer.notes, gatherer.doubts
    if table is not None:
        table = one_row_a_station(table, doubts)
        places = match_places(files, table, notes, doubts)
    elif any(compact(column) not in ("id", "name") for column, _, _ in gatherer.where):
        raise InputError("--where needs --stations, except for id and name.")
    else:
        table, places = stations_from_places(files, gatherer.where, doubts)
        notes.append("Stations and their coordinates were taken from the trips.")
    status = gatherer.status
    table = table.with_columns(closed=False) if status is None else with_status(table, status)
    table, places = follow_trips(table, places, doubts)
    rows = []
    for at, file in enumerate(files):
        known = places.filter(file=at)
        ends = {"from": pl.col("origin"), "to": pl.col("destination")}
        ends = {end: ends[end].replace_strict(known["place"], known["station"], default=None) for end in ends}
        rows.append(file.trips.with_columns(**ends, file=pl.lit(at, pl.Int32)))
    return with_strays(with_trip_coordinates(table, places), doubts), pl.concat(rows)
