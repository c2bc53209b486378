"""Cells as people and spreadsheets write them: numbers, station ids and names."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from difflib import SequenceMatcher
from typing import Any

import polars as pl

POINT = r"(?:^|[^\d.-])(-?\d{1,3}\.\d+)[\s,;]+(-?\d{1,3}\.\d+)\D*$"
_DECIMAL = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([,'’\s]\d{3})+(\.0*)?")  # noqa: RUF001


def convert(column: pl.Series, function: Callable[[str], Any], kind: Any) -> pl.Series:
    """Apply a Python function once to each different value."""
    different = column.drop_nulls().unique()
    if different.is_empty():
        return pl.Series([None] * len(column), dtype=kind)
    results = pl.Series([function(value) for value in different], dtype=kind)
    return column.replace_strict(different, results, default=None, return_dtype=kind)


def decimals(column: pl.Series) -> pl.Series:
    """Read numbers that are too small for a thousands separator, so that a comma is the decimal mark."""
    numbers = column.cast(pl.Float64, strict=False)
    if numbers.null_count() > column.null_count():
        plain = column.str.normalize("NFKC")
        plain = plain.str.replace_many([",", "\N{MINUS SIGN}", "°", "'"], [".", "-", "", ""])
        plain = plain.str.replace(r"^\(([\d.]+)\)$|^([\d.]+) ?[-SW]$", "-$1$2")
        plain = plain.str.replace(r"^([\d.]+) ?[NE]$", "$1")
        numbers = plain.cast(pl.Float64, strict=False)
    return numbers.fill_nan(None)


def read_coordinates(latitudes: pl.Series, longitudes: pl.Series, points: pl.Series) -> dict[str, pl.Series]:
    """Return `lat` and `lon`, both or neither. Operators write 0, 0 for nowhere. A "POINT" begins with the longitude."""
    if points.count():
        first, second = points.str.extract_groups(POINT).struct.unnest()
        turned = points.str.contains("(?i)point")
        latitudes = latitudes.fill_null(second.zip_with(turned, first))
        longitudes = longitudes.fill_null(first.zip_with(turned, second))
    lat, lon = decimals(latitudes), decimals(longitudes)
    nowhere = (lat.abs() + lon.abs() == 0).fill_null(True)
    return {"lat": lat.set(nowhere, None), "lon": lon.set(nowhere, None)}


def clean_id(text: str) -> str:
    """Undo what spreadsheets do to ids, so that 081, 81.0 and ="81" are all station 81."""
    text = re.sub(r'^="(.*)"$|^\'(?=\d)', r"\1", text)
    if _GROUPED.fullmatch(text):
        text = re.sub(r"[^\d.]", "", text)
    if not _DECIMAL.fullmatch(number := text.replace(",", ".")):
        return text
    whole, _, fraction = number.partition(".")
    return number if fraction.strip("0") else whole.lstrip("0") or "0"


def clean_name(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


def match_key(text: str) -> str:
    """Return a form in which different spellings of one id or name are equal."""
    text = clean_id(text)
    if _DECIMAL.fullmatch(text):
        return text.rstrip("0") if "." in text else text
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("\u2019", "'").split())


def match_keys(column: pl.Series) -> pl.Series:
    return convert(column, match_key, pl.String)


def alike(name: str | None, other: str | None) -> bool:
    """Whether one name may be the other, shortened or spelled in another way. A missing one may."""
    short, long = sorted((match_key(name or ""), match_key(other or "")), key=len)
    same_numbers = re.findall(r"\d+", short) == re.findall(r"\d+", long)
    return short in long or (same_numbers and SequenceMatcher(None, short, long).ratio() > 0.75)


def some(texts: Sequence[str], most: int = 4) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def natural_order(text: str) -> tuple[Any, ...]:
    """Sort numbers as numbers, before texts, and numbers inside texts likewise."""
    if _DECIMAL.fullmatch(text):
        return 0, Decimal(text), text
    parts = re.split(r"([0-9]+)", text.casefold())
    return 1, [Decimal(part) if at % 2 else part for at, part in enumerate(parts)], text


def row_lookup(column: pl.Series) -> dict[str, int]:
    """Exact spellings come last, so that they win where loose ones collide."""
    rows = [(text, row) for row, cell in enumerate(column) if cell for text in (*cell.splitlines(), cell)]
    return {match_key(text): row for text, row in rows} | {clean_id(text): row for text, row in rows}


def look_up(column: pl.Series, lookup: dict[str, int]) -> pl.Series:
    return convert(column, lambda text: lookup.get(clean_id(text), lookup.get(match_key(text))), pl.Int32)


def is_set(flags: pl.Expr) -> pl.Expr:
    return flags.str.contains(r"(?i)^(1|1\.0|true|yes|t|y)$")


def is_unset(flags: pl.Expr) -> pl.Expr:
    return flags.str.contains(r"(?i)^(0|0\.0|false|no|f|n)$")
