"""The pinned originals of the scenarios that `bss-gym fetch` builds."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ..scenario.model import Scenario
from .importing import import_scenario
from .liang import import_liang

_HOST = "https://raw.githubusercontent.com"
BAY_AREA_CREDIT = "Bay Area Bike Share open data (CC0), from the R package bikeshare14."
BAY_AREA_NOTES = ("Trips were joined to the stations by id.",)


@dataclass(frozen=True)
class Original:
    url: str  # of the folder that holds the files
    hashes: Path  # lines of a file's name and its SHA-256
    build: Callable[[Path, str], Scenario]


def import_bay_area(folder: Path, name: str) -> Scenario:
    """Import the summer weekdays of San Francisco from the R data files."""
    import rdata  # It loads pandas, which no other command needs.

    with warnings.catch_warnings():
        # rdata knows no R time classes and leaves their plain numbers, which the importer reads as epoch times.
        warnings.filterwarnings("ignore", "Missing constructor")
        trips, stations = (
            rdata.read_rda(folder / f"{table}.rda")[table] for table in ("batrips", "bastations")
        )
    scenario = import_scenario(
        trips[["trip_id", "start_date", "start_terminal", "end_date", "end_terminal"]],
        stations=stations,
        where={"landmark": "San Francisco"},
        first_day="2014-05-01",
        last_day="2014-09-30",
        days="weekdays",
        timezone="America/Los_Angeles",
        name=name,
        credit=BAY_AREA_CREDIT,
    )
    # Published results record this scenario's digest, which covers its notes. So they must stay as they are.
    assert scenario.summary is not None
    return replace(scenario, summary=replace(scenario.summary, notes=BAY_AREA_NOTES, warnings=()))


ORIGINALS = {
    "sf-2014": Original(
        f"{_HOST}/cran/bikeshare14/034cf4dbd8bff24c9ff5e271fec1d88f424aaa9f/data/",
        Path(__file__).with_name("sf-2014.sha256"),
        import_bay_area,
    ),
    "liang30": Original(
        f"{_HOST}/andrealodi/ORIE-5213-Spring2023/093ef29093749035f0dac5042bd60d25c500eae4/Bike%20sharing/Dataset/",
        Path(__file__).with_name("liang30.sha256"),
        import_liang,
    ),
}
