"""Recognising columns by meaning, from one table of spellings."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import permutations, product

from .. import checks
from ..errors import InputError
from .tables.table import Table

# Spellings are compared without case, accents, spaces and punctuation. Earlier ones win.
SIDES = {
    "start": "start started starting from departure departed depart origin begin checkout pickup unlock unlocked "
    "rental retiro origen inicio debut abfahrt wynajmu",
    "end": "end ended ending stop stopped to return returned arrival arrived arrive destination dest finish "
    "checkin dropoff lock locked arribo destino fin arrivee ankunft zwrotu",
}
STATION = "station terminal kiosk dock hub cicloestacion estacion estacao emplacement stazione"
ID = "id number no nr num code key pk numero codigo"
LATITUDE = "latitude lat latitud breitengrad y"
LONGITUDE = "longitude lon lng long longitud langengrad x"
NAME = "name nom nombre nome nazwa"
DOCKS = "docks racks slots spaces stands bikestands bikeracks anclajes bornes"
POINT = "coordinates latlon latlong latlng geolocation position geometry"
# A header means the same without these, and with its other words in any order.
IDLE_WORDS = "of the de del du des d la el l der di da do trip ride rental viaje trajet fahrt local utc gmt"
MOST_WORDS = 4


def _joined(*parts: str) -> str:
    """Return every way to take one word from each part, where "_" stands for none."""
    return " ".join("".join(words).replace("_", "") or "_" for words in product(*map(str.split, parts)))


# What follows or precedes the side, in a trip file.
_OF_A_SIDE = {
    "time": "time datetime timestamp dateandtime attime at hora heure zeit timems ts _",
    "date": "date day fecha datum data at",
    "station": _joined(f"{STATION} location place _", ID) + " terminal cicloestacion",
    "name": _joined(f"{STATION} location place _", NAME)
    + " station kiosk hub estacion estacao stacja location",
    "lat": _joined(f"{STATION} _", LATITUDE),
    "lon": _joined(f"{STATION} _", LONGITUDE),
    "point": _joined(f"{STATION} _", POINT),
}
_OF_A_TRIP = {
    "trip_id": _joined("trip ride rental journey _", "id number"),
    "kind": _joined("rideable bike bicycle vehicle", "type kind model") + " tipobici typevelo radtyp",
    "electric": "electric iselectric ebike isebike electricbike",
    "duration": _joined(
        "trip ride total _",
        "duration dauer duree duracion",
        "_ in",
        "ms milliseconds s sec secs seconds segundos sekunden min mins minutes minutos minuten h hours _",
        "_ uncapped",
    ),
}
_OF_A_STATION = {
    "station_id": _joined(f"{STATION} _", ID) + " terminal uid",
    "short_name": "shortname terminalname " + _joined("station _", "code number"),
    "name": _joined(f"{STATION} _", NAME) + " nimi namn navn naam station commonname",
    "lat": _joined("station _", LATITUDE),
    "lon": _joined("station _", LONGITUDE),
    "point": "",  # Its values tell.
    "docks": "capacity docks dockcount dpcapacity totaldocks numdocks nbdocks numberofdocks oftotaldocks "
    "ofdocks slots spaces bikestands racks kapasiteet capacite capacidad kapazitat "
    + _joined("_ number num no nb nombre numero total", DOCKS),
    "docks_by_type": "vehicledockscapacity vehicletypecapacity",
    "bikes": "numbikesavailable numvehiclesavailable bikesavailable availablebikes bikes openingfill",
    "free_docks": "numdocksavailable docksavailable availabledocks freedocks " + _joined("free empty", DOCKS),
    "ebikes": "numebikesavailable ebikesavailable availableebikes ebikes electricbikes",
    "by_type": "vehicletypesavailable numbikesavailabletypes",
    "charging": "ischargingstation chargingstation ischarging charging",
    "installed": "isinstalled",
    "renting": "isrenting",
    "returning": "isreturning",
}
TRIP_ROLES = {
    f"{side}_{role}": f"{_joined(words, things)} {_joined(things, words)}".split()
    for side, words in SIDES.items()
    for role, things in _OF_A_SIDE.items()
} | {role: spellings.split() for role, spellings in _OF_A_TRIP.items()}
TRIP_ROLES["start_date"] += ["date", "day"]
# Alone, these words name places. "From" and "to" do so only where other columns hold the times.
_ALONE = {"start": ["origin", "origen", "from"], "end": ["destination", "dest", "destino", "to"]}
for _side, _words in _ALONE.items():
    TRIP_ROLES[f"{_side}_time"] = [each for each in TRIP_ROLES[f"{_side}_time"] if each not in _words[:-1]]
    TRIP_ROLES[f"{_side}_name"] += _words
STATION_ROLES = {role: spellings.split() for role, spellings in _OF_A_STATION.items()}
STATION_ROLES["other_name"] = ["othername", *STATION_ROLES["name"]]  # As in a second language

_KNOWN = {spelling for roles in (TRIP_ROLES, STATION_ROLES) for each in roles.values() for spelling in each}
# Numbering and filler, as in "01 - Rental Details Local Start Time" and "started_at_utc".
_FILLER = re.compile(r"^\d*(rentaldetails|rental|trip|ride)?(local)?|(local|utc|gmt)$")


def compact(cell: str) -> str:
    cell = cell.removeprefix("ï»¿")  # A byte order mark that was read as Windows-1252 and saved again
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", cell).casefold())


class Columns:
    """Finds each role's column: the one that the user named, or else the one with the best spelling."""

    def __init__(self, named: Mapping[str, str]) -> None:
        checks.known_names("column role", named, [*TRIP_ROLES, *STATION_ROLES])
        self.off = {role for role, name in named.items() if name == ""}
        self._named = {role: checks.text(f"Column {role}", named[role]) for role in named.keys() - self.off}
        self._unused = set(self._named)

    def recognise(self, row: Sequence[str]) -> int:
        """Count the different cells of a row that name a column."""
        named, cells = set(map(compact, self._named.values())), {compact(text): text for text in row}
        return sum(cell in named or _spelling(text) in _KNOWN for cell, text in cells.items() if cell)

    def find(self, table: Table, roles: Mapping[str, list[str]]) -> dict[str, int]:
        found, header = {}, table.header
        for role, name in sorted(self._named.items()):
            if role in roles and (at := position(table, name)) is not None:
                found[role] = at
                self._unused.discard(role)
        spellings = {at: _spelling(cell) for at, cell in enumerate(table.header) if at not in found.values()}
        # A header that is spelled as listed wins over one that only has the words.
        loose = {at: spelling not in compact(table.header[at]) for at, spelling in spellings.items()}
        # Beside a column of names, a bare "station" holds ids.
        again = [(f"{side}_station", roles.get(f"{side}_name", [])) for side in SIDES]
        for role, known in (*roles.items(), *again):
            free = [at for at, spelling in spellings.items() if spelling in known]
            if free and role not in found and role not in self.off:
                found[role] = best = min(free, key=lambda at: (loose[at], known.index(spellings[at])))
                del spellings[best]
                if [cell.lower() for cell in header].count(header[best].lower()) > 1:
                    raise InputError(f"{table.name} has two columns named {header[best]!r}. Rename one.")
        return found

    def check_all_used(self) -> None:
        for role in sorted(self._unused):
            raise InputError(f"--column {role}={self._named[role]}: no file has a column of that name.")


def position(table: Table, name: str) -> int | None:
    """Return where a column that the user named stands, by its exact name if possible."""
    if name in table.header:
        return table.header.index(name)
    return next((at for at, cell in enumerate(table.header) if compact(cell) == compact(name) != ""), None)


def missing_column(table: Table, what: str, role: str) -> InputError:
    if not any(table.header):
        return InputError(f"{table.name} holds no table: it is empty, or lists no records.")
    if lacks_header(table):
        return InputError(f"The header of {table.name} is missing. Add a first row that names the columns.")
    shown = ", ".join(f"{cell!r:.50}" for cell in table.header[:40])
    return InputError(
        f"{table.name} has no column for {what}. Rename it to {role}, or import with --column {role}=NAME. "
        f"It has: {shown}."
    )


def words_of(text: str) -> list[str]:
    """Return them in their compact form. A capital within a word begins the next."""
    parts = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", unicodedata.normalize("NFC", text))
    return [word for word in map(compact, parts) if word]


def lacks_header(table: Table) -> bool:
    """Names of columns are no times or numbers."""
    return sum(bool(re.fullmatch(r"-?\d(\d|\W|[TZ]|[AP]M)*", cell)) for cell in table.header) >= 2


@lru_cache(maxsize=10_000)
def _spelling(header: str) -> str:
    """Return the known spelling that a header comes to, if there is one."""
    header = re.sub(r"(?<=\w)\s*[#№]", " number ", header[:200])
    whole = compact(header)
    words = [word for word in words_of(header) if word not in IDLE_WORDS.split()]
    orders = map("".join, permutations(words)) if len(words) <= MOST_WORDS and whole.isalpha() else ()
    return next((each for each in (whole, _FILLER.sub("", whole), *orders) if each in _KNOWN), whole)
