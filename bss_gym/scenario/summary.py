"""What an import read, kept and dropped."""

from collections.abc import Mapping
from dataclasses import dataclass

from .. import checks
from .immutable import Immutable


@dataclass(frozen=True, eq=False)
class ImportSummary(Immutable):
    """Every row read is kept, dropped as unusable, or outside the selection that the user asked for."""

    first_fields = "files rows_read trips_kept dropped not_selected notes warnings"

    files: tuple[str, ...]
    rows_read: int
    trips_kept: int
    dropped: tuple[tuple[str, int], ...] = ()  # reason and rows
    not_selected: tuple[tuple[str, int], ...] = ()  # reason and rows
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("files", "notes", "warnings"):
            self._check(name, checks.texts)
        self._check("rows_read", checks.whole, 0)
        self._check("trips_kept", checks.whole, 0)
        self._settle(dropped=_counts(dict(self.dropped)), not_selected=_counts(dict(self.not_selected)))


def _counts(rows_by_reason: Mapping[str, int]) -> tuple[tuple[str, int], ...]:
    return tuple(
        (checks.text("A reason", reason), checks.whole(reason, rows, 0))
        for reason, rows in rows_by_reason.items()
    )
