"""JSON as a table: a GBFS feed of versions 1 to 3, a list of records, or a record on each line."""

import json
import re
from typing import Any

import polars as pl

from ...errors import InputError
from .table import Table, frame_table

# Numbers stay as they are written, because an id such as 6926.10 is no quantity.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_VALUE = re.compile(r"\S")
_COUNTS_BY_TYPE = ("vehicle_types_available", "num_bikes_available_types")


def json_table(name: str, text: str) -> Table:
    values, end = [], 0
    try:
        while start := _VALUE.search(text, end):
            value, end = _DECODER.raw_decode(text, start.start())
            values.append(value)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from error
    content = values[0] if len(values) == 1 else values
    if len(values) > 1 and not all(isinstance(value, dict) for value in values):
        raise InputError(f"{name} is not valid JSON: it has several values, and not all are records.")
    for key in ("data", "stations", "vehicle_types"):
        if isinstance(content, dict):
            content = {inner.lower(): value for inner, value in content.items()}.get(key, content)
    records = [record for record in content if isinstance(record, dict)] if isinstance(content, list) else []
    header = list(dict.fromkeys(key for record in records for key in record))
    columns = {str(at): [_cell(key, record.get(key)) for record in records] for at, key in enumerate(header)}
    return frame_table(name, header, pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)))


def _cell(key: str, value: Any) -> str | None:
    if key in _COUNTS_BY_TYPE and isinstance(value, list | dict):
        return json.dumps(value)
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = value[0].get("text")  # Version 3 lists translations, with the system's own language first.
    if isinstance(value, dict) and len(value) == 1:
        (value,) = value.values()  # Database exports wrap a value in its type, as in {"$date": ...}.
    if isinstance(value, bool):
        return json.dumps(value)
    # Half of a surrogate pair is valid JSON, but no text.
    return value.encode(errors="replace").decode() if isinstance(value, str) else None
