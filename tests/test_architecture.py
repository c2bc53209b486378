"""The rules of docs/architecture.md, read from that page."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

from bss_gym.envs.registry import BUILT_IN, DEFAULT_ENV

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text()
ORDER = re.findall(r"^\| `(\w+)` \|", PAGE.split("\n## ")[1], re.MULTILINE)
PLUG_INS = ("baselines", "agents")
# The public modules at the top gather what the packages offer. The others there are helpers for all.
FRONT = ("__init__", "__main__", "multi_agent", "wrappers")
FOLDERS = {name: folder for folder, name in (classes.split(":") for classes in BUILT_IN.values())}


def modules(folder):
    for path in sorted((ROOT / folder).rglob("*.py")):
        parts = path.relative_to(ROOT).with_suffix("").parts
        yield ("bss_gym", *parts) if folder in PLUG_INS else parts, path.read_text()


def imports(parts, source):
    """Yield all that a module imports from bss_gym, also inside functions and for types alone."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
            names = [f"{module}.{alias.name}" for alias in node.names]
        yield from (tuple(name.split(".")) for name in names if name.startswith("bss_gym."))


def rank(name):
    return ORDER.index(name) if name in ORDER else len(ORDER) if name in (*FRONT, *PLUG_INS) else -1


def breaches(parts, source):
    for _, package, *inner in imports(parts, source):
        plug_in = package in PLUG_INS and package != parts[1]
        folder = package == "envs" and inner[:1] and inner[0] in FOLDERS.values()
        if (
            rank(package) > rank(parts[1])
            or plug_in
            or (folder and parts[1] not in PLUG_INS and not is_own(parts))
        ):
            yield f"{'.'.join(parts)} imports {'.'.join([package, *inner])}"


def is_own(parts):
    return parts[1] == "envs" and parts[2] in FOLDERS.values()


def test_the_page_lists_every_package():
    assert sorted(ORDER) == sorted(path.parent.name for path in ROOT.glob("bss_gym/*/__init__.py"))


@pytest.mark.parametrize("folder", ["bss_gym", *PLUG_INS])
def test_imports_run_one_way(folder):
    assert [breach for module in modules(folder) for breach in breaches(*module)] == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("evaluation.results", "def save():\n from ..report.writing import write_report"),
        ("checks", "from . import scenario"),
        ("cli.comparing", "import bss_gym.baselines.greedy"),
        ("agents.policy", "from ..baselines import greedy"),
        ("envs.task", "from .fill_level.task import FillLevel"),
    ],
)
def test_a_breach_is_found(module, source):
    assert list(breaches(("bss_gym", *module.split(".")), source))


def test_the_core_names_no_environment_outside_their_folders_and_the_registry():
    for parts, source in modules("bss_gym"):
        if parts[1:] != ("envs", "registry") and not is_own(parts):
            code = source.replace(f'env : str, default "{DEFAULT_ENV}"', "")  # as the reference shows it
            assert not {name for name in FOLDERS if name in code}, parts


def test_the_tests_mirror_the_packages():
    folders = {path.parent.name for path in ROOT.glob("tests/*/test_*.py")}
    assert folders <= {*ORDER, *PLUG_INS}
