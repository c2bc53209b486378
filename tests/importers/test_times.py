from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from bss_gym import InputError

from .test_formats import parquet
from .town import STATIONS, as_csv, assert_same_city, trips, without

ZONE = "America/Toronto"


def zoned(time):
    return time.replace(tzinfo=ZoneInfo(ZONE))


def one_trip(start, end):
    return [trips()[0] | {"start_time": start, "end_time": end}]


def timing(scenario):
    trip = scenario.record.trips[0]
    return (
        scenario.record.days[0],
        str(timedelta(seconds=int(trip["depart"]))),
        trip["arrive"] - trip["depart"],
    )


@pytest.mark.parametrize(
    "stamp",
    [
        *(
            lambda time, form=form: time.strftime(form)
            for form in (
                "%Y-%m-%dT%H:%M:%S.9870",
                "%Y/%m/%d %H:%M:%S",
                "%m/%d/%Y %H:%M:%S",
                "%d/%m/%y %H:%M:%S",
                "%d.%m.%Y %H.%M.%S",
                "%d.%m.%Y, %H:%M:%S",
                "%m/%d/%Y %I:%M:%S %p",
                "%d-%b-%y %H:%M:%S",
                "%A, %B %d, %Y %I:%M:%S%p",
                "%a %b %d %H:%M:%S EDT %Y",
                "%Y%m%dT%H%M%S",
                "%Y/%m/%d %p %I:%M:%S",
                "%d%b%Y:%H:%M:%S",
                "%d%b%y:%H:%M:%S",
            )
        ),
        lambda time: f"{time:%Y-%m-%d} {'오후' if time.hour > 11 else '오전'} {time:%I:%M:%S}",
        lambda time: f"{time:%Y/%m/%d} {'下午' if time.hour > 11 else '上午'}{time:%I:%M:%S}",
        lambda time: f"{time.month}/{time.day}/{time:%y} {time.hour}:{time:%M:%S}",
        lambda time: str(time).removesuffix(" 00:00:00"),
        lambda time: round((time - datetime(1899, 12, 30)) / timedelta(days=1), 7),
    ],
)
def test_spellings_of_local_time(load, clean, stamp):
    assert_same_city(load(trips(stamp=stamp)), clean)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda time: zoned(time).isoformat(),
        lambda time: zoned(time).strftime("%Y-%m-%d %H:%M:%S.123456 %z"),
        lambda time: zoned(time).astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        lambda time: zoned(time).astimezone(UTC).strftime("%Y-%m-%d %H:%M:%S UTC"),
        lambda time: zoned(time).astimezone(ZoneInfo("Asia/Kolkata")),
        lambda time: int(zoned(time).timestamp()),
        lambda time: int(zoned(time).timestamp()) * 1000 + 999,
    ],
)
def test_instants_need_a_time_zone(load, clean, stamp):
    assert_same_city(load(trips(stamp=stamp), timezone=ZONE), clean)
    with pytest.raises(InputError, match=r"file\d+\.csv .* --timezone"):
        load(trips(stamp=stamp))


def test_a_flag_can_say_utc(load, clean):
    rows = trips(stamp=lambda time: time + timedelta(hours=4))
    assert_same_city(load(rows, timezone=ZONE, utc=True), clean)
    assert_same_city(load(trips(stamp=zoned), timezone=ZONE, utc=True), clean)
    with pytest.raises(InputError, match="--timezone"):
        load(rows, utc=True)


@pytest.mark.parametrize(("minutes", "ends"), [(60, True), (30, True), (60, False), (15, False)])
def test_rounded_times_are_spread_and_durations_hold(load, minutes, ends):
    step, midnight = minutes * 60, datetime(2024, 5, 6)
    rows = [
        trips()[0]
        | {"trip_id": second, "duration": 420}
        | {
            f"{side}_time": midnight + timedelta(seconds=(second + after) // step * step)
            for side, after in (("start", 0), ("end", 420))
        }
        for second in range(0, 86_400, 200)
    ]
    scenario, again = (load(rows if ends else without(rows, "end_time")) for _ in range(2))
    rides = scenario.record.trips
    assert set(rides["arrive"] - rides["depart"]) == {420}
    assert (rides["depart"] // step).tolist() == [second // step for second in range(0, 86_400, 200)]
    assert (rides["depart"] % step).mean() == pytest.approx(step / 2, rel=0.1)
    assert scenario.record == again.record
    assert f"rounded to {minutes} minutes" in scenario.summary.warnings[1]


@pytest.mark.parametrize(("last_hour", "rounded"), [(24, None), (23, "nearest")])
def test_times_that_are_rounded_to_the_nearest_are_centred(load, last_hour, rounded):
    midnight = datetime(2024, 5, 6)
    stamps = [midnight + timedelta(hours=hour) for hour in (8, 12, 17, last_hour) for _ in range(200)]
    rows = [trips()[0] | {"start_time": stamp, "end_time": stamp, "duration_sec": 420} for stamp in stamps]
    record = load(without(rows, "trip_id"), rounded=rounded).record
    assert record.days == ("2024-05-06",)
    morning = record.trips["depart"][:200] / 3600
    assert (morning.min(), morning.mean(), morning.max()) == pytest.approx((7.5, 8, 8.5), abs=0.06)
    assert load(without(rows, "trip_id"), rounded="down").record.day(0)["depart"].min() >= 8 * 3600


@pytest.mark.parametrize("options", [{}, {"timezone": ZONE}])
@pytest.mark.parametrize("durations", [False, True])
def test_a_few_stray_offsets_add_no_hours(load, clean, options, durations):
    rows = [row | {"duration_sec": 1100 + at // 6} if durations else row for at, row in enumerate(trips())]
    rows[8]["start_time"] += "+00"
    rows[21]["end_time"] += "Z"
    scenario = load(rows, **options)
    assert_same_city(scenario, clean)
    assert "2 rides" in scenario.summary.warnings[0]


def test_a_few_missing_offsets_take_that_of_the_other_end(load, clean):
    rows = trips(stamp=lambda time: f"{time + timedelta(hours=4)}Z")
    rows[8]["start_time"], rows[21]["end_time"] = rows[8]["start_time"][:-1], rows[21]["end_time"][:-1]
    assert_same_city(load(rows, timezone=ZONE), clean)


def commuters(hours_behind):
    """Two weeks with peaks at 08:00 and 17:00, on a clock that is so many hours behind."""
    random = np.random.default_rng(0)
    hours = random.normal([8, 13, 17, 20], [1, 2, 1, 1.5], (200, 4)).ravel() + 24 * random.integers(
        14, size=800
    )
    starts = [
        datetime(2024, 5, 6) + timedelta(seconds=int(3600 * hour) - 3600 * hours_behind) for hour in hours
    ]
    return [
        trips()[0] | {"trip_id": at, "start_time": start, "end_time": start + timedelta(minutes=9)}
        for at, start in enumerate(starts)
    ]


@pytest.mark.parametrize(
    ("zone", "lon", "offset"), [("Europe/Oslo", 5, 2), (ZONE, -73, -4), ("Asia/Seoul", 127, 9)]
)
def test_utc_without_an_offset_is_refused_until_a_flag_settles_it(load, zone, lon, offset):
    stations = [each | {"lon": each["lon"] + 73 + lon} for each in STATIONS]
    local = load(commuters(0), stations=stations).record
    assert load(commuters(0), stations=stations, timezone=zone).record == local
    for options in ({}, {"timezone": zone}):
        with pytest.raises(InputError, match=r"file\d+.csv seem to be in UTC.*--utc"):
            load(commuters(offset), stations=stations, **options)
    assert load(commuters(offset), stations=stations, timezone=zone, utc=True).record == local
    assert len(load(commuters(offset), stations=stations, utc=False).record.trips) == 800


def test_a_parquet_file_s_times_need_a_flag_where_nothing_shows_their_zone(load):
    assert len(load(parquet(commuters(0)), timezone=ZONE).record.trips) == 800
    with pytest.raises(InputError, match="may be in UTC or local"):
        load(parquet(commuters(-2)), timezone="Europe/London")


@pytest.mark.parametrize("start", ["2024-04-0{} 09:00", "2024-05-0{} 23:59"])
def test_days_that_hold_only_the_start_of_a_ride_dilute_no_model(load, start):
    stubs = [trips()[0] | {"trip_id": -day, "start_time": start.format(day)} for day in (1, 2, 3)]
    scenario = load(stubs + trips())
    assert (len(scenario.record.days), scenario.demand.trips_per_day) == (15, pytest.approx(6))


def test_a_thin_day_dilutes_no_model_but_a_quiet_weekend_counts(load):
    def day(number, count):
        return [without(trips(), "trip_id")[6 * number + 1]] * count

    sizes = [60, 60, 2, 60, 60, 4, 4, 60, 60, 60, 60, 60]
    scenario = load([row for number, count in enumerate(sizes) for row in day(number, count)])
    assert scenario.demand.trips_per_day == pytest.approx((5 * 60 + 2 * 4) / 7)
    assert scenario.summary.notes[-1].endswith("no model is fitted on them: 2024-05-08.")


def test_a_few_round_times_are_no_rounding(load):
    rows = [row | {"start_time": row["start_time"][:10] + " 08:00", "duration": 600} for row in trips()]
    assert set(load(without(rows, "end_time")).record.trips["depart"]) == {8 * 3600}


def test_a_header_can_say_utc(load, clean):
    rows = trips(stamp=lambda time: time + timedelta(hours=4))
    header = ["id", "started_at_utc", "ended_at_utc", "from_station_id", "to_station_id"]
    assert_same_city(load(as_csv(rows, header), timezone=ZONE), clean)


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2024-03-10 06:55:00Z", "2024-03-10 07:05:00Z", ("2024-03-10", "1:55:00", 600)),
        ("2024-03-10 12:00:00Z", "2024-03-10 12:05:00Z", ("2024-03-10", "8:00:00", 300)),
        ("2024-03-10 01:55:00", "2024-03-10 03:05:00", ("2024-03-10", "1:55:00", 600)),
        ("2024-03-10 01:55:00", "2024-03-10 02:05:00", ("2024-03-10", "1:55:00", 600)),
        ("2024-11-03 01:55:00", "2024-11-03 01:05:00", ("2024-11-03", "1:55:00", 600)),
        ("2024-11-03 03:55:00Z", "2024-11-03 04:05:00Z", ("2024-11-02", "23:55:00", 600)),
        ("2024-05-01 08:00:00.9", "2024-05-01 08:00:00.95", ("2024-05-01", "8:00:00", 1)),
    ],
)
def test_rides_keep_their_length_across_clock_changes_and_midnight(load, start, end, expected):
    assert timing(load(one_trip(start, end), timezone=ZONE)) == expected


def test_ambiguous_dates_need_a_flag(load):
    rows = one_trip("01/02/2024 08:00", "01/02/2024 08:10")
    with pytest.raises(InputError, match=r"'01/02/2024'. Pass --day-first or --month-first"):
        load(rows)
    assert load(rows, day_first=True).record.days == ("2024-02-01",)
    assert load(rows, day_first=False).record.days == ("2024-01-02",)


def test_a_flag_serves_only_the_files_that_need_it(load):
    shown, open_ = (
        one_trip("02/27/2024 08:00", "02/27/2024 08:10"),
        one_trip("01/02/2024 08:00", "01/02/2024 08:10"),
    )
    assert load(without(shown, "trip_id"), open_, day_first=True).record.days == ("2024-02-01", "2024-02-27")
    with pytest.raises(InputError, match=r"--day-first does not fit .*'02/27/2024'"):
        load(shown, day_first=True)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (one_trip("13/02/2024 08:00", "02/14/2024 08:10"), {}, "mixes dates"),
        (trips(stamp=lambda time: f"{time:%y/%m/%d %H:%M}"), {}, "two-digit year first"),
        (trips(stamp=lambda time: f"{time:%y-%b-%d %H:%M}"), {}, "two-digit year first"),
        (trips(stamp=lambda time: time.date()), {}, "'start_time' holds no readable date with a time"),
        (trips(stamp=lambda time: time.time()), {}, "no readable date"),
        (trips(stamp=lambda time: "1.71498E+12"), {"timezone": ZONE}, "no readable date"),
        (trips(), {"timezone": "Toronto"}, "Unknown time zone"),
        (trips(), {"first_day": "6 May"}, "--from must be a date"),
        (trips(), {"first_day": "2024-05-09", "last_day": "2024-05-08"}, "must not come before"),
        (trips(), {"first_day": "2025-01-01"}, r"No trip of .* is left \(72: outside the chosen dates"),
    ],
)
def test_times_that_cannot_be_read_name_their_cause(load, rows, options, cause):
    with pytest.raises(InputError, match=cause):
        load(rows, **options)


@pytest.mark.parametrize("end_date", [True, False])
def test_date_and_time_in_two_columns(load, clean, end_date):
    rows = [
        {
            "Ciclo_Estacion_Retiro": row["start_station_id"],
            "Fecha_Retiro": f"{row['start_time']:%d/%m/%Y}",
            "Hora_Retiro": row["start_time"].time(),
            "Ciclo_Estación_Arribo": row["end_station_id"],
            "Fecha_Arribo": f"{row['end_time']:%d/%m/%Y}",
            "Hora_Arribo": row["end_time"].time(),
        }
        for row in trips(stamp=lambda time: time)
    ]
    assert_same_city(load(rows if end_date else without(rows, "Fecha_Arribo")), clean)


@pytest.mark.parametrize("ends_known", [0, 30])
@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("Duration", str),
        ("Duration", lambda seconds: seconds * 1000 + 876),
        ("Duration", lambda seconds: f"{seconds:,.2f}"),
        ("Trip  Duration", lambda seconds: timedelta(seconds=seconds)),
        ("Total duration", lambda seconds: f"{seconds // 60}m {seconds % 60}s"),
        ("duration_minutes", lambda seconds: seconds / 60),
        ("duration_min", lambda seconds: round(seconds / 60, 3)),
        ("duration_min", lambda seconds: f"{seconds / 60:.3f}"),
        ("duration", lambda seconds: f"{seconds / 60:.3f}".replace(".", ",")),
        ("duration_sec", lambda seconds: f"{seconds:,}"),
        ("duration_sec", lambda seconds: seconds + 0.125),
        ("duracion_minutos", lambda seconds: seconds / 60),
        ("durationHours", lambda seconds: round(seconds / 3600, 5)),
        ("duration", lambda seconds: round(seconds / 86_400, 8)),
        ("duration", lambda seconds: f"{seconds // 60}:{seconds % 60:02}"),
    ],
)
def test_a_duration_serves_where_the_end_is_missing(load, clean, header, spell, ends_known):
    rows = trips(stamp=lambda time: time)
    for number, row in enumerate(rows):
        row[header] = spell((row["end_time"] - row["start_time"]).seconds)
        row["end_time"] = row["end_time"] if number < ends_known else ""
    assert_same_city(load(rows if ends_known else without(rows, "end_time")), clean)


def test_the_end_time_wins_over_the_duration(load, clean):
    assert_same_city(load([row | {"duration": 5} for row in trips()]), clean)


def test_missing_days_are_not_days_without_demand(load):
    scenario = load([row for row in trips(14) if "05-08" not in row["start_time"][:10]])
    assert len(scenario.record.days) == 13
    assert scenario.demand.trips_per_day == pytest.approx(6)
    assert "2024-05-08" in scenario.summary.notes[-1]


def test_dates_and_days_select_trips_by_their_start(load):
    scenario = load(first_day="2024-05-09", last_day="2024-05-13", days="weekdays")
    assert scenario.record.days == ("2024-05-09", "2024-05-10", "2024-05-13")
    assert dict(scenario.summary.not_selected) == {"outside the chosen dates": 42, "not on weekdays": 12}
    assert load(days="weekends").record.days == ("2024-05-11", "2024-05-12")


def test_trips_of_one_second_keep_their_order_in_the_file(load):
    rows = [trips()[0] | {"trip_id": 1000 - station, "start_station_id": station} for station in (81, 2, 10)]
    assert load([*trips()[:0:-1], *rows]).record.trips["origin"][:3].tolist() == [2, 0, 1]


def lasting(header, *durations):
    rows = without(trips(), "end_time")
    return [row | {header: duration} for row, duration in zip(rows, durations, strict=False)]


@pytest.mark.parametrize(
    ("header", "durations", "seconds"),
    [
        ("duration_sec", ["75.125", "412.375"], [75, 412]),
        ("duration_sec", ["1.048", "300,5"], [1048, 300]),
        ("duration_sec", ["100,000", "446", "512"], [100_000, 446, 512]),
        ("duration", ["412.375", "500.125"], [412, 500]),
        ("duration", ["0:12", "1:05", "0:09"], [720, 3900, 540]),
        ("duration", ["12:30", "1:05:00"], [750, 3900]),
    ],
)
def test_durations_are_read_by_their_whole_column(load, header, durations, seconds):
    rides = load(lasting(header, *durations)).record.trips
    assert (rides["arrive"] - rides["depart"]).tolist() == seconds


def test_durations_that_stay_ambiguous_are_refused(load):
    with pytest.raises(InputError, match=r"'2.500' have decimals or group thousands"):
        load(lasting("duration", "2.500", "3.250"))


def test_an_implausible_median_ride_brings_a_warning(load):
    (warning,) = load(lasting("duration_sec", *[12] * 72)).summary.warnings
    assert "lasts 12 seconds" in warning


def test_a_flag_that_a_file_of_the_same_layout_disproves_is_refused(load, clean):
    rows = trips(stamp=lambda time: f"{time:%d/%m/%Y %H:%M:%S}")
    with pytest.raises(
        InputError, match=r"--month-first does not fit .*file3.csv.*file2.csv has the same header"
    ):
        load(rows[:30], rows[30:], day_first=False)
    assert_same_city(load(rows[:30], rows[30:], day_first=True), clean)
    other_layout = load(rows[:30], without(rows[30:], "trip_id"), day_first=False)
    assert "--month-first does not fit" in other_layout.summary.warnings[0]


def mistyped(days):
    rows = trips(days, stamp=lambda time: f"{time:%m/%d/%Y %H:%M:%S}")
    rows[3]["start_time"] = "15/02/2024 08:00:00"
    return rows


@pytest.mark.parametrize(("days", "day_first"), [(6, False), (12, False), (12, None)])
def test_one_mistyped_date_costs_only_its_row(load, clean, days, day_first):
    scenario = load(mistyped(days), day_first=day_first)
    assert scenario.record.days == clean.record.days[:days]
    assert scenario.summary.dropped == (("no readable start time", 1),)


def test_an_order_that_rests_on_few_dates_brings_a_warning(load):
    warning = load(mistyped(6)).summary.warnings[0]
    assert "day first, which only 1 of its dates show" in warning
    assert warning.endswith("pass --month-first.")


def test_a_twelve_hour_clock_without_halves_brings_a_warning(load):
    warnings = load(trips(stamp=lambda time: f"{time:%Y-%m-%d %I:%M:%S}")).summary.warnings
    assert "12-hour clock" in warnings[0]


def test_an_end_without_a_date_just_before_its_start_is_not_a_day_later(load):
    rows = trips()
    rows[1]["end_time"] = "08:50:02"
    assert load(rows).summary.dropped == (("ends before it starts", 1),)
