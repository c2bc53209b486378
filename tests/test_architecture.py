"""The rules of docs/architecture.md, read from that page."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

from bss_gym.envs.registry import BUILT_IN, DEFAULT_ENV

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text()
ORDER = re.findall(r"^\| `([\w/]+)` \|", PAGE.split("| Package |")[1].split("\n\n")[0], re.MULTILINE)
PACKAGES = {name.partition("/")[0] for name in ORDER}
PLUG_INS = ("baselines", "agents")
# The public modules at the top gather what the packages offer. The others there rank with the first package.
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


def rank(package, *inner):
    if package in (*FRONT, *PLUG_INS):
        return len(ORDER)
    return next(
        (ORDER.index(name) for name in ("/".join([package, *inner[:1]]), package) if name in ORDER), 0
    )


def breaches(parts, source):
    for _, package, *inner in imports(parts, source):
        plug_in = package in PLUG_INS and package != parts[1]
        folder = package == "envs" and inner[:1] and inner[0] in FOLDERS.values()
        if (
            rank(package, *inner) > rank(*parts[1:])
            or (parts[1] == "report" and [package, *inner[:1]] == ["evaluation", "run"])
            or plug_in
            or (folder and parts[1] not in PLUG_INS and not is_own(parts))
        ):
            yield f"{'.'.join(parts)} imports {'.'.join([package, *inner])}"


def is_own(parts):
    return parts[1] == "envs" and parts[2] in FOLDERS.values()


def check_circles(sources):
    """An imported name counts for the module that it is, or else for the one that holds it."""
    sources = {tuple(part for part in parts if part != "__init__"): (parts, text) for parts, text in sources}
    needs = {
        module: {name if name in sources else name[:-1] for name in imports(*own)} - {module}
        for module, own in sources.items()
    }
    TopologicalSorter(needs).prepare()


def test_no_imports_run_in_a_circle():
    check_circles(module for folder in ("bss_gym", *PLUG_INS) for module in modules(folder))


def test_a_circle_is_found_through_a_package_a_function_and_a_type():
    sources = {
        ("bss_gym", "a", "__init__"): "from . import b",
        ("bss_gym", "a", "b"): "def late():\n from ..c import C",
        ("bss_gym", "c"): "if TYPE_CHECKING:\n from .a import A",
    }
    with pytest.raises(CycleError):
        check_circles(sources.items())


def test_the_page_lists_every_package():
    assert {path.parent.name for path in ROOT.glob("bss_gym/*/__init__.py")} == PACKAGES


@pytest.mark.parametrize("folder", ["bss_gym", *PLUG_INS])
def test_imports_run_one_way(folder):
    assert [breach for module in modules(folder) for breach in breaches(*module)] == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("evaluation.results.rows", "def save():\n from ...report.writing import write_report"),
        ("evaluation.results.joining", "from ..run.spec import make_spec"),
        ("benchmark.scores", "from ..report.table import Table"),
        ("report.table", "from ..evaluation.run.spec import make_spec"),
        ("checks", "from . import scenario"),
        ("cli.comparing", "import bss_gym.baselines.greedy"),
        ("agents.policy", "from ..baselines import greedy"),
        ("envs.base.task", "from ..fill_level.task import FillLevel"),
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
    assert folders <= {*PACKAGES, *PLUG_INS}
