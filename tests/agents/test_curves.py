import json
from pathlib import Path

import pytest

from bss_gym.agents.training.curves import figure_of, read_curve


def run(name, returns, **config):
    validations = [{"steps": 10 * at, "return": value} for at, value in enumerate(returns)]
    Path(name).mkdir()
    record = {"design": {"env": "BSS/TruckRouting-v0"}, "config": config, "validations": validations}
    Path(name, "agent.json").write_text(json.dumps(record))
    return Path(name)


def test_runs_that_differ_only_in_their_seed_get_a_mean(cli):
    folders = run("a", [-9, -5, -4], seed=0), run("b", [-7, -3], seed=1), run("c", [-8, -8], seed=0, width=8)
    (axes,) = figure_of(list(map(read_curve, folders))).axes
    assert [text.get_text() for text in axes.get_legend().texts] == ["a and 1 more, mean", "c"]
    means = [line.get_xydata().tolist() for line in axes.lines if line.get_linewidth() > 1.6]
    assert means == [[[0, -8], [10, -4]], [[0, -8], [10, -8]]]
    assert cli("curves", *folders, "--out", "curves.pdf")[0] == 0
    assert Path("curves.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing"], "Give a folder that"),
        (["empty"], "no record of validations"),
        (["a", "--out", "x.txt"], "ending"),
    ],
)
def test_bad_input_is_refused(cli, arguments, cause):
    run("a", [1]), run("empty", [])
    code, _, errors = cli("curves", *arguments)
    assert (code, cause in errors) == (2, True)
