"""What is hardly real is kept with a note, and left out on request."""

import pytest

from .town import STATIONS, trips

EXTRA = trips()[0] | {"trip_id": 1000}
WORKSHOP = STATIONS[0] | {"station_id": 900, "name": "Repair Shop (bike testing)"}


@pytest.mark.parametrize(
    ("kind", "oddity", "example"),
    [
        ("workshops", {"end_station_id": 900}, "Repair Shop"),
        ("long-rides", {"end_time": "2025-05-06 00:00:00"}, "365.0 days"),
        ("stub-days", {"start_time": "2024-05-05 23:55:00"}, "2024-05-05"),
    ],
)
def test_oddities_are_noted_or_left_out(load, clean, kind, oddity, example):
    rows, stations = [*trips(), EXTRA | oddity], [*STATIONS, WORKSHOP]
    summary = load(rows, stations=stations).summary
    assert summary.trips_kept == 73
    assert any(example in note and f"--leave-out {kind}" in note for note in summary.notes)

    scenario = load(rows, stations=stations, leave_out=kind)
    assert (scenario.stations, scenario.record) == (clean.stations, clean.record)
    assert scenario.summary.notes == clean.summary.notes
    assert [count for _, count in scenario.summary.not_selected] == [1]
