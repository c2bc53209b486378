"""JSON as a table: the list of records that lies anywhere in it, each flattened to one row."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import polars as pl

from ...errors import InputError
from .table import Recogniser, Table, frame_table

Path = tuple[str, ...]

# Numbers stay as they are written, because an id such as 6926.10 is no quantity.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_VALUE, _COMMENT = re.compile(r"\S"), re.compile(r'("(?:\\.|[^"\\])*")|//.*|/\*(?s:.*?)\*/')
_BY_TYPE = re.compile(r"vehicle_(types_available|docks_capacity|type_capacity)|num_bikes_available_types")
ENOUGH_COLUMNS = 4  # Of the lists with this many known columns, the longest is taken.


def json_table(name: str, text: str, recognise: Recogniser) -> Table:
    values, end, text = [], 0, _COMMENT.sub(r"\1", text) if re.search(r"(?<!:)//|/\*", text) else text
    lists: dict[Path, list[dict[Path, str]]] = defaultdict(list)
    try:
        while start := _VALUE.search(text, end):
            value, end = _DECODER.raw_decode(text, start.start())
            values.append(value)
        for path, record in _records(values[0] if len(values) == 1 else values, ()):
            lists[path].append(dict(_cells(record, ())))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from error

    def merit(records: list[dict[Path, str]]) -> tuple[int, int]:
        known = min(recognise(list(_header(records).values())), ENOUGH_COLUMNS)
        return known, len(records) * bool(known)

    records = max(lists.values(), key=merit, default=[])
    header = _header(records)
    columns = {str(at): [record.get(path) for record in records] for at, path in enumerate(header)}
    return frame_table(name, list(header.values()), pl.DataFrame(columns, dict.fromkeys(columns, pl.String)))


def _records(value: Any, path: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Yield each record with the place of its list. A mapping of alike records is a list by id."""
    if isinstance(value, dict):
        keys = [each.keys() if isinstance(each, dict) else set() for each in value.values()]
        if len(keys) > 1 and all(each & keys[0] for each in keys):
            yield from _records([{"id": key} | each for key, each in value.items()], path)
        else:
            yield from (found for key, each in value.items() for found in _records(each, (*path, key)))
    for record in (each for each in value if isinstance(each, dict)) if isinstance(value, list) else ():
        yield path, record
        yield from (found for key, each in record.items() for found in _records(each, (*path, key)))


def _cells(value: Any, path: Path) -> Iterator[tuple[Path, str]]:
    key, is_list = path[-1] if path else "", isinstance(value, list)
    if isinstance(value, bool) or (isinstance(value, list | dict) and _BY_TYPE.fullmatch(key)):
        yield path, json.dumps(value)
    elif isinstance(value, str):  # Half of a surrogate pair is valid JSON, but no text.
        yield path, value.encode(errors="replace").decode()
    elif isinstance(value, dict):  # Database exports wrap a value in its type, as in {"$date": ...}.
        for inner, each in value.items():
            yield from _cells(each, path if inner.startswith("$") else (*path, inner))
    elif is_list and value and all(isinstance(each, str) for each in value):
        yield path, "POINT " * (key == "coordinates") + " ".join(value)  # GeoJSON's order is that of WKT.
    elif is_list and all(isinstance(each, dict) for each in value):
        if texts := [str(each["text"]) for each in value if "text" in each]:  # Translations
            yield from _cells({key: texts[0], f"other_{key}": "\n".join(texts[1:])}, path[:-1])
        pairs = {str(each.get("key", each.get("name"))): each["value"] for each in value if "value" in each}
        yield from _cells(pairs, path)


def _header(records: list[dict[Path, str]]) -> dict[Path, str]:
    """A column goes by its last key, unless another at the same depth or above has that too."""
    paths = dict.fromkeys(path for record in records for path in record)
    uses = Counter((path[-1].lower(), depth) for path in paths for depth in range(len(path), 10))
    return {path: path[-1] if uses[path[-1].lower(), len(path)] == 1 else " ".join(path) for path in paths}
