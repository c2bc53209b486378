"""Columns whose headers say too little, found by a near spelling or by their first values."""

from collections.abc import Callable, Collection
from difflib import get_close_matches

import polars as pl

from .columns import STATION_ROLES, TRIP_ROLES, Columns, compact, lacks_header
from .tables.table import Table
from .timestamps import read_clocks, split_stamps, wall_seconds
from .values import POINT, match_keys

# Any one role of a group meets the need.
TIMES = ("start_time", "start_date"), ("end_time", "end_date", "duration")
PLACES = ("start_station", "start_name"), ("end_station", "end_name")
DEGREES = ("lat", "point"), ("lon", "point")


class Found(dict[str, int]):
    """The column of each role. `guessed` has the header of those that were guessed."""

    def __init__(self, table: Table, columns: Columns, roles: dict[str, list[str]]) -> None:
        super().__init__(columns.find(table, roles))
        self._table, self._roles, self._off = table, roles, columns.off
        self.guessed: dict[str, str] = {}

    def guess(self, *needs: tuple[str, ...], rank: Callable[[pl.Series], pl.Series] | None = None) -> None:
        """Values serve if just as many columns have a `rank` as needs are open. They are taken in that order."""
        header, free = self._table.header, {at: compact(cell) for at, cell in enumerate(self._table.header)}
        for need, role, at in ((each, role, at) for each in needs for role in each for at in free):
            is_open = self._is_open(need) and at not in self.values()
            if is_open and _is_near(free[at], self._roles[role]):
                self[role], self.guessed[role] = at, header[at]
        if rank and (roles := [need[0] for need in needs if self._is_open(need)]):
            ranks = {at: rank(self._table.sample(at)) for at in free if at not in self.values()}
            fitting = [at for at, own in ranks.items() if own.count() > 0.8 * len(own)]
            fitting.sort(key=lambda at: ranks[at].median() or 0)
            for role, at in zip(roles, fitting, strict=True) if len(fitting) == len(roles) else ():
                self[role], self.guessed[role] = at, header[at]

    def _is_open(self, need: tuple[str, ...]) -> bool:
        return self.keys().isdisjoint(need) and need[0] not in self._off and not lacks_header(self._table)


def trip_columns(table: Table, columns: Columns, stations: Collection[str]) -> Found:
    """The earlier times are the starts. `stations` holds the keys of all listed ids and names."""
    found = Found(table, columns, TRIP_ROLES)
    found.guess(*TIMES, rank=_seconds)
    in_order = PLACES[:: -1 if found.get("end_time", len(table.header)) < found.get("start_time", 0) else 1]
    found.guess(*in_order, rank=lambda cells: _where(match_keys(cells).is_in(list(stations))))
    return found


def station_columns(table: Table, columns: Columns) -> Found:
    found = Found(table, columns, STATION_ROLES)
    found.guess(*DEGREES)
    found.guess(("point", "lat"), rank=lambda cells: _where(cells.str.contains(POINT)))
    if not table.among_others:  # Many other tables have two columns of decimals.
        found.guess(*DEGREES, rank=lambda cells: _where(cells.str.contains(r"^-?\d+[.,]\d+$")))
    found.guess(("docks", "docks_by_type"))
    return found


def _is_near(header: str, spellings: list[str]) -> bool:
    """A slip changes few letters, and testing that first spares most of the comparing."""
    alike = [each for each in spellings if len(set(each) ^ set(header)) <= 2]
    return bool(get_close_matches(header, alike, 1, 0.85))


def _where(fits: pl.Series) -> pl.Series:
    return fits.set(~fits, None)


def _seconds(cells: pl.Series) -> pl.Series:
    """Plain numbers are no sign of a time."""
    stamps = read_clocks(split_stamps(cells.set(~cells.str.contains(":"), None)), in_utc=False)
    return wall_seconds(stamps, True).fill_null(wall_seconds(stamps, False))
