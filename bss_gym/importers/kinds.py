"""Classic and electric bikes, in trip files and in feeds."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..scenario.record import CLASSIC, ELECTRIC, UNKNOWN_KIND
from ..scenario.stations import MAX_DOCKS
from .columns import words_of
from .values import convert, is_set, is_unset, some

# A name that is of neither kind. In the record it is unknown, like a blank.
STRANGE, NO_BIKE = -2, r"scooter|moped|trottinette|\bcar\b"
# They are sought in this order, among a name's words without case and accents.
_NAMES = (
    (STRANGE, NO_BIKE),
    (CLASSIC, r"\b(non|not|no) ?(ele[ck]tri|e ?bike|assist)"),
    (ELECTRIC, r"ele[ck]tri|\be ?(bike|bicycle|cycle|fit)|pedelec|assist|\b(e|vae|boost)\b"),
    (CLASSIC, r"classi|docked|standard|regular|mech?ani|acoustic|manual|iconic|normal|conventional|human"),
    (CLASSIC, r"^(bike|bicycle|smart|fit|pedal|pedal bike)$"),
)


def kind_of(name: str) -> int:
    words = " ".join(words_of(name))
    return next((kind for kind, pattern in _NAMES if re.search(pattern, words)), STRANGE)


def trip_kinds(cells: pl.DataFrame) -> pl.DataFrame:
    """Return each trip's `kind`, from its name or from a flag, and the `strange` name of one that has none."""
    flag = pl.col("electric")
    said = pl.when(is_set(flag)).then(ELECTRIC).when(is_unset(flag)).then(CLASSIC)
    flagged = said.when(flag.is_not_null()).then(STRANGE)
    kind = pl.coalesce(flagged, convert(cells["kind"], kind_of, pl.Int8)).cast(pl.Int8)
    return cells.select(kind=kind, strange=pl.when(kind == STRANGE).then(pl.coalesce("electric", "kind")))


def recorded_kinds(kinds: pl.Series) -> NDArray[np.int8] | None:
    known = kinds.fill_null(UNKNOWN_KIND).to_numpy().clip(min=UNKNOWN_KIND)
    return known if (known != UNKNOWN_KIND).any() else None


def report_kinds(kinds: pl.Series, strange: list[str], notes: list[str], doubts: list[str]) -> None:
    electric, classic, odd = ((kinds == kind).sum() for kind in (ELECTRIC, CLASSIC, STRANGE))
    blank = f" {kinds.null_count():,} leave the kind blank, and a draw decides it." * kinds.has_nulls()
    notes.append(f"{electric:,} trips are electric and {classic:,} classic.{blank}")
    if odd:
        doubts.append(
            f"{odd:,} trips have an unknown kind of bike, so a draw decides it: {some([*map(repr, strange)])}. "
            "Rename it to 'classic' or 'electric', or pass --column kind= to read no kinds."
        )


def without_scooters(stations: pl.DataFrame, vehicle_types: Mapping[str, str]) -> pl.DataFrame:
    """A feed counts all vehicles as bikes. The docks of the others count as free."""

    def is_other(name: str) -> bool:
        return bool(re.search(NO_BIKE, " ".join(words_of(vehicle_types.get(name, name)))))

    def parted(cell: str) -> tuple[str, int]:
        bikes = {name: count for name, count in counts_by_type(cell).items() if not is_other(name)}
        return json.dumps(bikes), sum(counts_by_type(cell).values()) - sum(bikes.values())

    by_type, others = map(pl.Series, zip(*map(parted, stations["by_type"]), strict=True))
    bikes, free_docks = (pl.col("bikes") - others).clip(0), pl.col("free_docks") + others
    return stations.with_columns(bikes, free_docks, by_type=by_type)


def docked_ebikes(
    stations: pl.DataFrame, vehicle_types: Mapping[str, str], notes: list[str], doubts: list[str]
) -> NDArray[np.int32] | None:
    """`vehicle_types` describes a feed's types in words. The name of any other type must tell its kind."""
    counts, strange = [], set()
    for ebikes, by_type in stations.select("ebikes", "by_type").iter_rows():
        if ebikes is None and (types := counts_by_type(by_type)):
            kinds = {name: kind_of(vehicle_types.get(name, name)) for name in types}
            strange |= (unknown := {name for name, kind in kinds.items() if kind == STRANGE and types[name]})
            ebikes = None if unknown else sum(types[name] for name, kind in kinds.items() if kind == ELECTRIC)
        counts.append(-1 if ebikes is None else ebikes)
    if strange:
        doubts.append(
            f"The status has bikes of unknown kinds: {some([*map(repr, sorted(strange))])}. Their stations open "
            "with the usual mix. Give --stations the feed's whole folder, with its vehicle_types.json."
        )
    known = np.minimum(counts, stations["bikes"].fill_null(-1).to_numpy()).clip(-1, MAX_DOCKS)
    if known.max() <= 0:
        return None
    notes.append(f"{known.clip(min=0).sum():,.0f} of the opening bikes are electric.")
    return np.asarray(known, np.int32)


def charging_stations(stations: pl.DataFrame, notes: list[str]) -> NDArray[np.int8] | None:
    charging = stations["charging"].fill_null(False).to_numpy().astype(np.int8)
    if not charging.any():
        return None
    notes.append(f"{charging.sum():,} of {len(charging):,} stations charge their e-bikes.")
    return charging


def counts_by_type(cell: str | None) -> dict[str, int]:
    """Feeds list one or several types with their `count`, or each name with its number."""
    try:
        listed: Any = json.loads(cell or "[]")
        counts: dict[str, int] = {}
        for at, entry in enumerate(listed if isinstance(listed, list) else [listed]):
            counts |= {entry.get("vehicle_type_id", str(at)): entry["count"]} if "count" in entry else entry
        return {name: max(int(count), 0) for name, count in counts.items()}
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        return {}
