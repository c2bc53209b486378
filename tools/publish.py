"""Write the manual's leaderboard and its figure, from the published rows and the entries in benchmarks/entries."""

from functools import reduce
from pathlib import Path

from bss_gym.benchmark.entries import read_entry, with_entry
from bss_gym.benchmark.published_rows import published_cases, published_folder
from bss_gym.benchmark.scores import scoreboards_of
from bss_gym.pictures.style import styled
from bss_gym.report.leaderboard import leaderboard
from bss_gym.report.suite_figures import score_and_time

ROOT, SUITE = Path(__file__).parents[1], "standard-v3"
INTRODUCTION = """![Each policy's score with its interval, against its time for a decision](pictures/scores.png)

The [score](benchmark.md#the-score) is a policy's cost as a share of `greedy`'s, on recorded [weeks](truck-week.md) of
[nine cities](scenarios.md#the-nine-cities). The policies are the [baselines](baselines.md), and any entries.
[Enter the benchmark](benchmark.md) to get your own score, and see [Results](results.md) for what learning adds.

"""


if __name__ == "__main__":
    entries = [read_entry(path.parent) for path in sorted(ROOT.glob("benchmarks/entries/*/entry.json"))]
    cases = reduce(with_entry, entries, published_cases(SUITE))
    page = leaderboard(cases, [read_entry(published_folder(SUITE)), *entries])
    page = page.replace("## ", INTRODUCTION + "## ", 1)
    (ROOT / "docs" / "leaderboard.md").write_text(page, encoding="utf-8")
    with styled():
        figure = score_and_time(scoreboards_of(cases)[0]).figure
        figure.savefig(ROOT / "docs" / "pictures" / "scores.png", dpi=130)
