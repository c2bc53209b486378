"""Time stamps in any common spelling, taken apart, and put together again as local time."""

import re

import polars as pl

from ..clock import DAY, HOUR, MINUTE
from .dates import read_date
from .values import convert

_NOON = r"(?:\s*[AaPp]\.?\s?[Mm]\b\.?)"
_ZONE = r"(?:\s*(?:Z|UTC|GMT)\b)?(?:\s*[+-]\d\d?(?::?\d\d)?\b)?"
_CLOCK = rf"(?:\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?|\s\d\d?\.\d\d(?:\.\d\d)?$){_NOON}?{_ZONE}"
_CLOCK_PARTS = re.compile(
    r"\s*(\d+)\D(\d+)(?:[:.](\d+))?\s*(?:([ap])[.\s]*m\.?)?\s*(z|utc|gmt)?\s*(?:([+-])(\d\d?):?(\d\d)?)?"
)
_HALVES_OF_THE_DAY = {"오전": "AM", "오후": "PM", "上午": "AM", "下午": "PM", "午前": "AM", "午後": "PM"}
_NOON_FIRST = r"(^|[^A-Za-z])([AaPp]\.?\s?[Mm])\.?\s*(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?)"
_COLON_AFTER_DATE = r"^(\d\d?[-/]?[A-Za-z]{3}[-/]?\d{2,4}):"
_COMPACT = r"^(20\d\d)([01]\d)([0-3]\d)[T ]?(\d\d)(\d\d)(\d\d)"
# Spreadsheets count days from the end of 1899, and put a bare time on that day.
_SPREADSHEET_EPOCH_DAYS, _NO_DATE = 25_569, "1899-12-3"


def split_stamps(stamps: pl.Series, dates: pl.Series | None = None) -> pl.DataFrame:
    """Return the `date` and the `clock` as texts. Few of either differ, so each is parsed only once.

    `dates` supplies the date where `stamps` holds only a time.
    """
    date, clock = _date_and_clock(stamps)
    if dates is not None:
        date = date.fill_null(_date_and_clock(dates)[0])
    return pl.DataFrame({"date": date, "clock": clock}).cast(pl.Categorical)


def read_clocks(stamps: pl.DataFrame, in_utc: bool) -> pl.DataFrame:
    """Replace each `clock` by its `second` of the day and any `offset` from UTC in seconds."""
    clocks = stamps["clock"].drop_nulls().unique()
    schema = {"second": pl.Int32, "offset": pl.Int32}
    parsed = pl.DataFrame(list(map(_read_clock, clocks)), schema, orient="row").with_columns(clock=clocks)
    stamps = stamps.join(parsed, on="clock", how="left", maintain_order="left").drop("clock")
    return stamps.with_columns(pl.col("offset").fill_null(0)) if in_utc else stamps


def wall_seconds(stamps: pl.DataFrame, day_first: bool) -> pl.Series:
    """Return the seconds since 1970 that the clock showed. A date with no time is midnight."""
    days = convert(stamps["date"].cast(pl.String), lambda text: read_date(text)[not day_first], pl.Int64)
    return days * DAY + stamps["second"]


def to_utc(wall: pl.Series, offset: pl.Series, zone: str | None, later: bool = False) -> pl.Series:
    """Place wall times on one steady clock. `later` takes the second pass of an hour that repeats."""
    if zone is None or offset.null_count() == 0:
        return wall - offset.fill_null(0)

    def placed(seconds: pl.Series) -> pl.Series:
        local = (seconds * 1000).cast(pl.Datetime("ms"))
        zoned = local.dt.replace_time_zone(
            zone, ambiguous="latest" if later else "earliest", non_existent="null"
        )
        return zoned.dt.epoch("s")

    steady = placed(wall)
    if steady.null_count() > wall.null_count():  # A time in the hour that the clocks skip
        steady = steady.fill_null(placed(wall - HOUR) + HOUR)
    return (wall - offset).fill_null(steady)


def to_local(wall: pl.Series, offset: pl.Series, zone: str | None) -> pl.Series:
    """Turn times with an offset into the zone's wall times. The others are local already."""
    if zone is None or offset.null_count() == len(offset):
        return wall
    instants = ((wall - offset) * 1000).cast(pl.Datetime("ms")).dt.replace_time_zone("UTC")
    return instants.dt.convert_time_zone(zone).dt.replace_time_zone(None).dt.epoch("s").fill_null(wall)


def _date_and_clock(stamps: pl.Series) -> tuple[pl.Series, pl.Series]:
    text = pl.lit(_usual_form(_spell_numbers(stamps)))
    date, clock = pl.col("date"), pl.col("clock")
    halves = pl.select(date=text.str.replace(_CLOCK, " "), clock=text.str.extract(_CLOCK, 0))
    is_date = date.str.contains("[0-9]") & ~date.str.starts_with(_NO_DATE)
    # Fractions of a second are cut off. Without a colon, the dots divide hours and minutes.
    whole = pl.when(clock.str.contains(":", literal=True)).then(clock.str.replace("[.,][0-9]+", ""))
    halves = halves.select(date=pl.when(is_date).then(date), clock=whole.otherwise(clock))
    return halves["date"], halves["clock"]


def _usual_form(stamps: pl.Series) -> pl.Series:
    """Rewrite "PM 01:17" and SAS's 01May2024:06:07. Captures are slow, so only where they are needed."""
    if stamps.str.contains("[오午]").any():
        stamps = stamps.str.replace_many(_HALVES_OF_THE_DAY)
    for pattern, usual in ((_NOON_FIRST, "$1 $3 $2"), (_COLON_AFTER_DATE, "$1 ")):
        if stamps.str.contains(pattern).any():
            stamps = stamps.str.replace(pattern, usual)
    return stamps


def _spell_numbers(stamps: pl.Series) -> pl.Series:
    """Write epoch times, spreadsheet serial numbers and compact ISO times as ISO text."""
    if not stamps.str.contains(r"^\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?$|^\d{8}[T ]\d{6}").any():
        return stamps
    text = pl.lit(stamps).str.replace(_COMPACT, "$1-$2-$3 $4:$5:$6")
    number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)

    def spelled(seconds: pl.Expr, form: str) -> pl.Expr:
        milliseconds = (seconds * 1000).round().cast(pl.Int64, strict=False)
        return milliseconds.cast(pl.Datetime("ms")).dt.to_string(form)

    def within(low: float, high: float) -> pl.Expr:
        return pl.when(number.is_between(low, high, closed="left")).then(number)

    # Digits that a spreadsheet has rounded, as in 1.39893E+12, no longer tell the time.
    exact = ~text.str.contains(r"^\d[.,]\d{0,8}[eE]")
    epoch = pl.coalesce(within(6e8 * scale, 4e9 * scale) / scale for scale in (1, 1e3, 1e6, 1e9))
    # A serial number is a rounded fraction of a day, and may fall just short of its second.
    serial = ((within(32_000, 73_000) - _SPREADSHEET_EPOCH_DAYS) * DAY).round()
    instant = spelled(pl.when(exact).then(epoch), "%Y-%m-%d %H:%M:%SZ")
    bare_time = spelled((within(0, 1) * DAY).round(), "%H:%M:%S")
    return pl.select(pl.coalesce(instant, spelled(serial, "%Y-%m-%d %H:%M:%S"), bare_time, text)).to_series()


def _read_clock(text: str) -> tuple[int | None, int | None]:
    """Return the second of the day and the offset. An impossible time has the second -1."""
    parts = _CLOCK_PARTS.fullmatch(text.lower())
    if not parts:
        return -1, None
    hour, minute, second = (int(part or 0) for part in parts.groups()[:3])
    noon, utc, sign, offset_hours, offset_minutes = parts.groups()[3:]
    if noon and hour <= 12:
        hour = hour % 12 + (12 if noon == "p" else 0)
    time = hour * HOUR + minute * MINUTE + second
    if minute > 59 or second > 60 or time > DAY:
        return -1, None
    if sign:
        return time, int(f"{sign}1") * (int(offset_hours) * HOUR + int(offset_minutes or 0) * MINUTE)
    return time, 0 if utc else None
