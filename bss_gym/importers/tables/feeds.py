"""JSON as a table: a GBFS feed of versions 1 to 3, or any list of records."""

import json
from typing import Any

import polars as pl

from ...errors import InputError
from .table import Table, frame_table


def json_table(name: str, text: str) -> Table:
    try:
        # Numbers stay as they are written, because an id such as 6926.10 is no quantity.
        content = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from error
    for key in ("data", "stations"):
        if isinstance(content, dict):
            content = {inner.lower(): value for inner, value in content.items()}.get(key, content)
    records = [record for record in content if isinstance(record, dict)] if isinstance(content, list) else []
    header = list(dict.fromkeys(key for record in records for key in record))
    columns = {str(at): [_cell(record.get(key)) for record in records] for at, key in enumerate(header)}
    return frame_table(name, header, pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)))


def _cell(value: Any) -> str | None:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = value[0].get("text")  # Version 3 lists translations, with the system's own language first.
    if isinstance(value, bool):
        return json.dumps(value)
    # Half of a surrogate pair is valid JSON, but no text.
    return value.encode(errors="replace").decode() if isinstance(value, str) else None
