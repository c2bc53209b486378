"""How `bss-gym solve` finds its solvers."""

import json
import subprocess
import sys
from dataclasses import replace

import gymnasium as gym
import pytest

from bss_gym.baselines import kloimuellner, liang, manna, master_tour
from bss_gym.baselines.solving.offers import find_offer, installed_offers, method_names

PLUG_IN = """
from bss_gym.baselines.solving.offers import Offer
from bss_gym.baselines.solving.printout import Printout
from bss_gym.baselines.solving.result import Result, Status

OFFER = Offer(("milp", "guess"), ("BSS/FillLevel-v0", "BSS/TruckRouting-v0"), __name__)
SETTINGS = ["depth"]

def printout(request):
    return Printout(Result(None, 0.0, None, Status.FEASIBLE, 0.0), request._asdict(), [])
"""


@pytest.mark.parametrize(
    ("method", "env", "package", "env_id"),
    [
        ("milp", None, liang, "BSS/TruckRouting-v0"),
        ("milp", "Redeployment", manna, "BSS/Redeployment-v0"),
        ("milp", "BSS/Redeployment-v0", manna, "BSS/Redeployment-v0"),
        ("master-tour", None, master_tour, "BSS/MasterTour-v0"),
        ("grasp", "TourPlanning-v0", kloimuellner, "BSS/TourPlanning-v0"),
    ],
)
def test_a_method_and_an_environment_choose_the_solver(method, env, package, env_id):
    assert find_offer(method, env) == (package.OFFER, env_id)


def test_offers_name_registered_ids():
    assert {env_id for offer in installed_offers() for env_id in offer.envs} <= set(gym.registry)


def test_a_version_that_no_solver_lists_is_refused(cli, monkeypatch):
    later = replace(gym.spec("BSS/TruckRouting-v0"), id="BSS/TruckRouting-v1")
    monkeypatch.setitem(gym.registry, later.id, later)
    code, output, errors = cli("solve", "milp", "--env", later.id)
    assert (code, output) == (2, "")
    assert "milp does not serve BSS/TruckRouting-v1. Choose from: BSS/TruckRouting-v0" in errors
    assert find_offer("milp", None) == (liang.OFFER, "BSS/TruckRouting-v0")


def test_another_package_adds_a_solver_and_displaces_none(cli, tmp_path, monkeypatch):
    (tmp_path / "added_solver.py").write_text(PLUG_IN)
    record = tmp_path / "added_solver-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: added-solver\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[bss_gym.solvers]\nadded = added_solver:OFFER\n")
    monkeypatch.syspath_prepend(tmp_path)

    facts = json.loads(cli("solve", "guess", "--set", "depth=2", "--seed", 4, "--json")[1])
    assert (facts["env"], facts["settings"], facts["seed"]) == ("BSS/FillLevel-v0", {"depth": 2}, 4)
    assert find_offer("milp", "FillLevel")[0].module == "added_solver"
    assert find_offer("milp", None)[0] == find_offer("milp", "TruckRouting")[0] == liang.OFFER


def test_the_help_names_every_method_and_loads_no_solver(tmp_path):
    script = """
import sys
from bss_gym.cli import app
app(["solve", "--help"], standalone_mode=False, terminal_width=500)
print(*sys.modules)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path)
    loaded = set(output.splitlines()[-1].split())
    assert ", ".join(method_names()) in output
    assert "mip" not in loaded
    papers = tuple(f"{package.__name__}." for package in (kloimuellner, liang, manna, master_tour))
    assert not [name for name in loaded if name.startswith(papers)]
