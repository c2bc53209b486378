"""An invented town's files, which the tests save again in many ways."""

import csv
import io
import json
from datetime import datetime, timedelta

STATIONS = [
    {
        "station_id": 2,
        "name": "Café Süd",
        "lat": 45.5012,
        "lon": -73.5712,
        "capacity": 11,
        "district": "Old Town",
    },
    {
        "station_id": 10,
        "name": "Mill, North",
        "lat": 45.5143,
        "lon": -73.5601,
        "capacity": 14,
        "district": "Old Town",
    },
    {"station_id": 81, "name": "Quay", "lat": 45.4931, "lon": -73.5533, "capacity": 9, "district": "Harbour"},
]
FIRST_DAY = datetime(2024, 5, 6)  # a Monday


def trips(days=12, stamp=str):
    """Six trips a day, of which the last ends after midnight."""
    rows = []
    for day in range(days):
        for number, hour in enumerate((0, 8, 9, 12, 17, 23)):
            start = FIRST_DAY + timedelta(days=day, hours=hour, minutes=50 * (hour > 0), seconds=number * 7)
            rows.append(
                {
                    "trip_id": len(rows) + 1,
                    "start_time": stamp(start),
                    "end_time": stamp(start + timedelta(seconds=1100 + day)),
                    "start_station_id": STATIONS[number % 3]["station_id"],
                    "end_station_id": STATIONS[(number + day) % 3]["station_id"],
                }
            )
    return rows


def with_places(rows, *fields):
    """Copy fields of the stations into the trips."""
    by_id = {station["station_id"]: station for station in STATIONS}
    return [
        row
        | {
            f"{side}_{field}": by_id[row[f"{side}_station_id"]][field]
            for side in ("start", "end")
            for field in fields
        }
        for row in rows
    ]


def without(rows, *columns):
    return [{key: value for key, value in row.items() if key not in columns} for row in rows]


def as_csv(rows, header=None, **dialect):
    text = io.StringIO()
    writer = csv.writer(text, **{"lineterminator": "\n"} | dialect)
    writer.writerows([header or rows[0], *(row.values() for row in rows)])
    return text.getvalue()


def as_feed(stations, version="2.3"):
    return json.dumps({"last_updated": 1, "version": version, "data": {"stations": stations}})


def assert_same_city(found, expected):
    assert found.stations == expected.stations
    assert found.record == expected.record
    assert found.summary.rows_read == expected.summary.rows_read
