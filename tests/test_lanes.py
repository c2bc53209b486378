import numpy as np
import pytest

from bss_gym._jit.compiled import kernel
from bss_gym._jit.lanes import any_lane, lanes_at, put_lanes, root, spread, where


@kernel
def mixed(values, results):
    first, second = lanes_at(values, 1), lanes_at(values, 5)
    put_lanes(results, 0, (first - second) * values[0] + first)
    put_lanes(results, 4, 3 - root(first * 1.0 * second) / (spread(2) + second))
    put_lanes(results, 8, where((first > second) & (first >= 0.5), first, -1.0))
    return any_lane(first > 0.8), second[2]


def test_compiled_lanes_give_what_arrays_give():
    for seed in range(20):
        values, (ours, theirs) = np.random.default_rng(seed).random(9, np.float32), np.zeros((2, 12))
        assert mixed(values, ours) == mixed.py_func(values, theirs)
        assert list(ours[:4]) == list(theirs[:4])  # All of it is in single precision.
        np.testing.assert_allclose(ours, theirs, rtol=1e-6)


@pytest.mark.parametrize(("values", "results"), [(8, 12), (9, 11)])
def test_the_last_lane_is_held_to_the_bounds(values, results):
    with pytest.raises(IndexError):
        mixed(np.ones(values, np.float32), np.zeros(results))
