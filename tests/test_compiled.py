import os
import subprocess
import sys
from types import FunctionType
from typing import NamedTuple

import numba
import numpy as np
import pytest

from bss_gym._jit.compiled import fingerprint_of, fixed_types, kernel
from bss_gym._util.locking import locked

from .test_package import python

# Each stands for a later numba, which still works on its own.
CHANGES = {
    "a class is gone": "del caching.CompileResultCacheImpl",
    "a module has moved": "sys.modules['numba.core.serialize'] = None",
    "an attribute is renamed": "del caching.CacheImpl.filename_base",
    "a helper's signature differs": "caching.CompileResultCacheImpl.reduce = lambda self, data, more: None",
    "a hook's signature differs": "caching.NullCache.load_overload = lambda self, sig, context, more=0: None",
    "an option is unknown": "del cpu.CPUTargetOptions.__mro__[1]._nrt",
    "a step of the compiler is renamed": """
from numba.core import codegen
library = codegen.CPUCodeLibrary
library.optimize, finalize = library._optimize_final_module, textwrap.dedent(inspect.getsource(library.finalize))
exec(finalize.replace("_optimize_final_module", "optimize"), vars(codegen), names := {})
library.finalize = names["finalize"]
del library._optimize_final_module
""",
    "there is no entry point": """
compile = dispatcher.Dispatcher.compile
def for_numba_alone(self, sig):
    entry = compile(self, sig)
    return entry if sys._getframe(1).f_globals['__name__'].startswith('numba') else None
dispatcher.Dispatcher.compile = for_numba_alone
""",
}
CHANGES["all at once"] = "\n".join(reversed(CHANGES.values()))
DAMAGE = {
    "empty": lambda stored: b"",
    "cut early": lambda stored: stored[:10],
    "cut late": lambda stored: stored[:-1],
    "zeros": lambda stored: bytes(len(stored)),
    "a hole in the machine code": lambda stored: stored[:1_000] + bytes(512) + stored[1_512:],
    "a flipped bit": lambda stored: stored[:2_000] + bytes([stored[2_000] ^ 1]) + stored[2_001:],
    "text": lambda stored: b"conflict\nin a synchronised folder\n",
}
PROGRAM = """
import inspect, sys, textwrap, warnings, numba, numpy
from numba.core import caching, cpu, dispatcher
numba.njit(lambda: 0)()
{change}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    from outer import total
    print(total(numpy.ones(3)))
for warning in caught:
    print(warning.message)
"""


class Basket(NamedTuple):
    count: int
    values: np.ndarray


@kernel
def first(values):
    return values[0]


@kernel
def weigh(basket):
    return basket.count * basket.values[0]


def own_cache(folder):
    return {"cwd": folder, "env": os.environ | {"NUMBA_CACHE_DIR": "cache"}}


@pytest.mark.slow
def test_an_edited_callee_in_another_file_is_compiled_again(tmp_path):
    header = "from bss_gym._jit.compiled import inlined, kernel\n"
    (tmp_path / "outer.py").write_text(
        f"{header}from inner import base\n@kernel\ndef total(): return base() + 1\n"
    )
    script = "from outer import total; print(total(), sum(total.stats.cache_hits.values()))"
    results = []
    for value in (1, 1, 20):
        (tmp_path / "inner.py").write_text(f"{header}@inlined\ndef base(): return {value}\n")
        results.append(python("-B", "-c", script, **own_cache(tmp_path)).split())
    assert results == [["2", "0"], ["2", "1"], ["21", "0"]]


@pytest.mark.slow
def test_processes_that_compile_together_never_load_each_other_s_signature(tmp_path):
    (tmp_path / "halves.py").write_text(
        "from bss_gym._jit.compiled import kernel\n@kernel\ndef twice(x): return x + x\n"
    )
    place = own_cache(tmp_path)
    racing = [
        subprocess.Popen([sys.executable, "-c", f"import halves; halves.twice({x})"], **place)
        for x in (1, 1.5)
    ]
    assert [process.wait() for process in racing] == [0, 0]
    script = "from halves import twice; print(twice(1), twice(1.25), sum(twice.stats.cache_hits.values()))"
    assert python("-c", script, **place).split() == ["2", "2.5", "2"]


def test_a_constant_counts_by_its_numbers_and_kernels_and_not_by_addresses():
    def fingerprint(*constant):
        return fingerprint_of(FunctionType(first.py_func.__code__, {"CONSTANT": constant}))

    functions = [lambda: 0 for _ in range(2)]
    assert fingerprint(1, (functions[0], first)) == fingerprint(1, (functions[1], first))
    long = np.zeros(2_000)
    others = (1, first), (2, first), (1, weigh), (long,), (long + (np.arange(2_000) == 1_000),)
    assert len({fingerprint(*each) for each in others}) == len(others)


def write_total(folder, base):
    header = "from bss_gym._jit.compiled import fixed_types, inlined, kernel\n"
    (folder / "inner.py").write_text(f"{header}@inlined\ndef base(): return {base}\n")
    (folder / "outer.py").write_text(
        f"{header}from inner import base\n@fixed_types\n@kernel\ndef total(values): return base() + values[0]\n"
    )


def test_compiling_is_announced_once_and_leaves_the_collector_on(tmp_path):
    write_total(tmp_path, 1)
    script = "import gc, numpy, inner, outer; print(outer.total(numpy.ones(1)), inner.base(), gc.isenabled())"
    for notices in (1, 0):
        done = subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, **own_cache(tmp_path)
        )
        assert (done.stdout, done.stderr.count("is compiling")) == ("2.0 1 True\n", notices)


@pytest.mark.slow
def test_after_the_command_nothing_is_left_to_compile(tmp_path):
    assert "is ready" in python("-m", "bss_gym", "compile", "--env", "FillLevel", **own_cache(tmp_path))
    ready = set(tmp_path.rglob("*.nbc"))
    script = """
import gymnasium as gym, bss_gym
from bss_gym.agents import LossColumns, ShapedReward
envs = ShapedReward(LossColumns(gym.make_vec("BSS/FillLevel-v0", 3, threads=2)))
envs.reset()
envs.step(envs.action_space.sample())
bss_gym.compare("greedy,ppo", env="FillLevel", split="validation", episodes=1, workers=0)
"""
    python("-c", script, **own_cache(tmp_path))
    assert set(tmp_path.rglob("*.nbc")) == ready != set()


def run_total(folder, change=""):
    return python("-B", "-c", PROGRAM.format(change=change), **own_cache(folder)).splitlines()


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_changed_internals_give_the_result_and_one_warning(change, tmp_path):
    write_total(tmp_path, 1)
    result, warning = run_total(tmp_path, CHANGES[change])
    assert result == "2.0"
    assert "has changed internals" in warning


@pytest.mark.slow
@pytest.mark.parametrize("change", ["a class is gone", "an option is unknown"])
def test_changed_internals_never_run_an_edited_callee_s_old_code(change, tmp_path):
    for base in (1, 20):
        write_total(tmp_path, base)
        assert float(run_total(tmp_path, CHANGES[change])[0]) == base + 1


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_file_is_compiled_again_and_mended_without_a_warning(damage, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def result_and_hits():
        compiled = kernel(first.py_func)
        return compiled(np.array([1.5])), compiled.stats.cache_hits.total()

    assert result_and_hits() == (1.5, 0)
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [result_and_hits(), result_and_hits()] == [(1.5, 0), (1.5, 1)]


def test_an_error_in_a_kernel_is_not_taken_for_changed_internals():
    with pytest.raises(numba.TypingError):
        fixed_types(first)(1.5)


@pytest.mark.parametrize(
    "other", [np.array([3]), np.ones(1, np.float32), np.ones((1, 1)), np.ones(4)[::2], 3.0], ids=repr
)
def test_fixed_types_refuses_other_types(other):
    call = fixed_types(first)
    assert call(np.array([1.5])) == 1.5
    for _ in range(2):
        with pytest.raises(TypeError, match=r"first has fixed types: values was array\(float64, 1d, C\)"):
            call(other)
    assert call(np.array([2.5, 0.0])) == 2.5


def test_fixed_types_names_the_field_that_differs():
    call = fixed_types(weigh)
    assert call(Basket(2, np.ones(1))) == call(Basket(np.int64(2), np.ones(5))) == 2
    with pytest.raises(TypeError, match=r"basket\.count was int64 in the first call, and is now float64"):
        call(Basket(2.5, np.ones(1)))


def test_fixed_types_tells_structs_apart():
    call = fixed_types(first)
    call(np.zeros(1, [("load", np.int64)]))
    call(np.zeros(1, [("load", np.int64)]))
    with pytest.raises(TypeError, match="fixed types"):
        call(np.zeros(1, [("load", np.float64)]))


class Halves(NamedTuple):
    first: np.ndarray
    second: np.ndarray


@kernel
def first_of_each(halves):
    return halves.first[0] + halves.second[0]


def test_read_only_arrays_are_compiled_for_no_second_time():
    fixed = fixed_types(first_of_each)
    for halves in (
        locked(Halves(np.ones(1), np.ones(1))),
        Halves(np.ones(1), np.ones(1)),
        Halves(np.ones(1), locked(np.ones(1))),
    ):
        assert first_of_each(halves) == first_of_each(halves) == fixed(halves) == 2
    assert len(first_of_each.signatures) == 1


PLAY_EVERYTHING = """
import gymnasium as gym, bss_gym
from bss_gym.agents import ShapedReward, ShortList
from bss_gym.envs import env_specs

for spec in env_specs():
    envs = ShapedReward(ShortList(gym.make_vec(spec.id, 2, autoreset_mode="SameStep")))
    envs.reset(seed=0)
    envs.step(envs.action_space.sample())
"""


@pytest.mark.slow
def test_a_second_process_compiles_nothing():
    for _ in range(2):
        done = subprocess.run([sys.executable, "-c", PLAY_EVERYTHING], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    assert "is compiling" not in done.stderr
