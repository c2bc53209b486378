"""Reading all sources of one import, and sorting their tables into trips, stations and status."""

import os
import re
from collections.abc import Iterator, Mapping, Sized
from dataclasses import dataclass, field

import polars as pl

from ..errors import InputError
from .columns import STATION_ROLES, Columns, lacks_header, missing_column
from .guessing import DEGREES, Found, station_columns, trip_columns
from .station_files import Where, read_stations, read_vehicle_types
from .tables.reading import FRAME, Source, read_tables
from .tables.table import Table
from .tables.unpacking import Unpacker
from .trip_files import TripFile, holds_trips, read_trip_file
from .trip_times import TimeReader
from .values import match_keys

KEYS = ("id", "short_name", "name")
_README = re.compile(r"(read.?me|licen[cs]e)[^/\\]*$", re.IGNORECASE)


@dataclass
class Gatherer:
    columns: Columns
    where: Where
    unpacker: Unpacker
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    trip_files: list[TripFile] = field(default_factory=list)
    vehicle_types: dict[str, str] = field(default_factory=dict)
    _stations: list[pl.DataFrame] = field(default_factory=list)
    _status: list[pl.DataFrame] = field(default_factory=list)

    def tables(self, sources: Source) -> Iterator[Table]:
        """Yield the tables of one source or of a list, in which a path counts only once."""
        seen = set()
        for source in as_list(sources):
            identity = os.path.realpath(source) if isinstance(source, str | os.PathLike) else id(source)
            if identity not in seen:
                seen.add(identity)
                yield from read_tables(source, self.columns.recognise, self.unpacker)

    def without_folders(self, texts: list[str]) -> tuple[str, ...]:
        """A scenario is passed on, and should not tell where its files lay."""
        for path in sorted(self.unpacker.paths, key=lambda path: -len(str(path))):
            if len(path.parts) > 1:
                texts = [text.replace(str(path), path.name) for text in texts]
        return tuple(texts)

    def add_stations(self, sources: Source) -> None:
        """A folder or an archive may hold a whole GBFS feed, with the status among its files."""
        for table in self.tables(sources):
            found = station_columns(table, self.columns)
            is_list = found.keys() & DEGREES[0] and not holds_trips(trip_columns(table, self.columns, ()))
            if is_list or not table.among_others:
                self._stations.append(read_stations(table, self._told(table, found), self.where))
            elif "bikes" in found:
                self._status.append(read_stations(table, found, []))
            else:
                self.vehicle_types |= read_vehicle_types(table)
        if as_list(sources) and not self._stations:
            raise InputError(f"There is no table of stations with coordinates in {_names(sources)}.")

    def add_status(self, sources: Source) -> None:
        for table in self.tables(sources):
            if "bikes" not in (found := self.columns.find(table, STATION_ROLES)):
                raise missing_column(table, "the number of bikes", "bikes")
            self._status.append(read_stations(table, found, []))

    def add_trips(self, sources: Source, times: TimeReader) -> None:
        """A station table that comes with the trips serves where the user gave none."""
        wants_stations = not self._stations
        listed = {key for each in self._stations for at in KEYS for key in match_keys(each[at]).drop_nulls()}
        for table in self.tables(sources):
            if holds_trips(found := trip_columns(table, self.columns, listed)) or not table.among_others:
                rows_before = sum(len(file.trips) for file in self.trip_files)
                self.trip_files.append(read_trip_file(table, self._told(table, found), times, rows_before))
            elif (found := station_columns(table, self.columns)).keys() & DEGREES[0] and wants_stations:
                self._stations.append(read_stations(table, self._told(table, found), self.where))
                self.notes.append(f"Stations were taken from {table.name}.")
            elif lacks_header(table):
                self.doubts.append(f"{table.name} was passed over: its header is missing.")
            elif found.keys() & {*DEGREES[0], "bikes"} or _is_prose(table):
                self.notes.append(f"{table.name} was passed over: it has no columns of trips.")
            else:
                self.doubts.append(
                    f"{table.name} was passed over: its columns ({', '.join(table.header):.100}) are not known. "
                    "If it holds trips, name them with --column ROLE=NAME."
                )
        self.doubts += [
            f"{name} was passed over: its format is not read. If it is needed, save it as CSV."
            for name in self.unpacker.unread
            if not _README.search(name)
        ]
        for name, encoding in self.unpacker.guessed.items():
            self.notes.append(f"{name} was read as {encoding}. If names look wrong, pass --encoding.")
        self.trip_files = [file for file in self.trip_files if len(file.trips)]
        if not self.trip_files:
            raise InputError(" ".join([f"There are no trips in {_names(sources)}.", *self.doubts[:1]]))
        if all(file.places.is_empty() for file in self.trip_files):
            raise InputError(f"No trip in {_names(sources)} has the id or name of a station.")

    def _told(self, table: Table, found: Found) -> Found:
        advice = "In {}, the column {!r} was taken for {}. If that is wrong, pass --column {}=NAME."
        self.doubts += [advice.format(table.name, name, role, role) for role, name in found.guessed.items()]
        return found

    @property
    def stations(self) -> pl.DataFrame | None:
        return pl.concat(self._stations, how="diagonal") if self._stations else None

    @property
    def status(self) -> pl.DataFrame | None:
        return pl.concat(self._status, how="diagonal") if self._status else None


def as_list(sources: Source) -> list[Source]:
    if sources is None:
        return []
    listed = list(sources) if isinstance(sources, list | tuple | Iterator) else [sources]
    if listed and all(map(_is_record, listed)):
        keys = dict.fromkeys(key for record in listed for key in record)
        return [{key: [record.get(key) for record in listed] for key in keys}]
    return listed


def _is_prose(table: Table) -> bool:
    return bool(_README.search(table.name)) or sum(map(bool, table.header)) < 2


def _is_record(source: Source) -> bool:
    """A row has single values, where a mapping of columns has arrays."""
    values = source.values() if isinstance(source, Mapping) else ()
    return any(isinstance(value, str) or not isinstance(value, Sized) for value in values)


def _names(sources: Source) -> str:
    names = (str(each) if isinstance(each, str | os.PathLike) else FRAME for each in as_list(sources))
    return ", ".join(names) or "an empty list of files"
