"""What a comparison found, in sentences, and the stations at which riders are still lost."""

import polars as pl

from .._util.text import listed, printable
from ..evaluation.results.results import Results
from .table import Table
from .wording import APART, TextTable, listed_briefly, named, prose

WORST_STATIONS, NAMED_STATIONS = 8, 3
LOST = pl.col("lost_rentals") + pl.col("lost_returns")


def mapped_policies(comparison: Results, table: Table) -> list[str]:
    """Return the policies with losses by station, the best first. Published rows have none."""
    known = () if comparison.by_station is None else set(comparison.by_station["policy"])
    return [row["policy"] for row in table.rows if row["policy"] in known]


def worst_stations(by_station: pl.DataFrame, policy: str) -> pl.DataFrame:
    own = by_station.with_columns(place=pl.int_range(pl.len()).over("policy")).filter(LOST > 0, policy=policy)
    return own.sort(LOST, descending=True, maintain_order=True).head(WORST_STATIONS)


def findings(comparison: Results, table: Table) -> list[str]:
    """`table` is ranked."""
    if not (rows := table.fair or table.oracles):
        return []
    best, *others = rows
    rivals = [row for row in others if row["policy"] == table.reference] or others[:1]
    means = [
        f"{row[table.layout.score]:,.2f}".replace("-", "\N{MINUS SIGN}") + f" for {named(row['policy'])}"
        for row in [best, *rivals]
    ]
    subject = f"{table.layout.compared.capitalize()} a {table.period}" + f", {APART}" * (not table.fair)
    sentences = [f"{subject}: {', against '.join(means)}."]
    for policy in mapped_policies(comparison, table)[:1]:
        assert comparison.by_station is not None
        if names := worst_stations(comparison.by_station, policy)["name"].head(NAMED_STATIONS).to_list():
            sentences.append(f"{named(policy)} loses most riders at {listed(list(map(printable, names)))}.")
    return [table.finding, against_reference(table), *map(prose, sentences)]


def against_reference(table: Table) -> str:
    """Say which policies the paired intervals tell from the reference. With one rival, the finding says that."""
    rivals = [
        row for row in table.fair if row["policy"] != table.reference and row["difference_low"] is not None
    ]
    lower = [named(row["policy"]) for row in rivals if row["difference_high"] < 0]
    higher = [named(row["policy"]) for row in rivals if row["difference_low"] > 0]
    better, worse = (higher, lower) if table.layout.maximised else (lower, higher)
    clauses = [
        f"{listed_briefly(names)} {'does' if len(names) == 1 else 'do'} {way}"
        for names, way in ((better, "better"), (worse, "worse"))
        if names
    ]
    if len(rivals) < 2 or not clauses:
        return ""
    return prose(f"Against {named(table.reference)}, and beyond chance, {', while '.join(clauses)}.")


def worst_table(comparison: Results, table: Table) -> TextTable:
    """Return what each policy loses at the best one's worst stations."""
    if comparison.by_station is None or not (policies := mapped_policies(comparison, table)):
        return TextTable("", [], [], [], [])
    losses = [comparison.by_station.filter(policy=policy) for policy in policies]
    worst = worst_stations(comparison.by_station, policies[0]).select("name", "place")
    lines = [
        [
            f"{rank}. {name}",
            *(f"{own['lost_rentals'][place]:.1f} + {own['lost_returns'][place]:.1f}" for own in losses),
        ]
        for rank, (name, place) in enumerate(worst.rows(), 1)
    ]
    header = ["station", *(prose(named(policy)) for policy in policies)]
    note = f"Each cell has the lost rentals plus the lost returns of a mean {table.period}."
    return TextTable(prose(f"Where {named(policies[0])} loses most"), header, lines, [], [note])
