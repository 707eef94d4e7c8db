"""What we lower ourselves must give what the same function gives in plain Python."""

import math
from types import ModuleType

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satcache_env.compiled.kernel import kernel

pytestmark = pytest.mark.every_version

small = st.integers(-6, 6)
floats = st.sampled_from([-math.inf, -1.5, 0.0, 2.75, math.nan])


def walked(start, stop, step):
    digest = 0
    for number in range(stop):
        digest = 3 * digest + number
    for number in range(start, stop):
        for inner in range(number, start, step):
            digest = (5 * digest + inner) % 1009
    return digest


def moved(table, first, second, third):
    table[first, second, third] += table[0, -1, 1]
    table[first][-1, third] = 7.9
    return table[first, second, third] * table[1, 0][third]


def extremes(first, second, whole):
    return min(first, second), max(first, second), min(whole, 2.5), max(whole, 1), int(whole / 4)


def made(rows, value):
    zeros, filled = np.zeros((rows, 3), np.int32), np.empty((2, rows), np.float32)
    filled.fill(value)
    filled[1].fill(3)
    zeros[:, 1].fill(4)
    return zeros, filled


COMPILED = {function: kernel(function) for function in (walked, moved, extremes, made)}


@given(small, small, small.filter(bool))
def test_ranges(start, stop, step):
    assert COMPILED[walked](start, stop, step) == walked(start, stop, step)


@given(st.integers(-2, 1), st.integers(0, 2).map(np.uint8), st.integers(-4, 3).map(np.int32))
def test_elements(first, second, third):
    ours, plain = (np.arange(24).reshape(2, 3, 4) for _ in range(2))
    assert COMPILED[moved](ours, first, second, third) == moved(plain, first, second, third)
    np.testing.assert_array_equal(ours, plain)


@given(floats, floats, small)
def test_min_max_and_int(first, second, whole):
    np.testing.assert_equal(
        COMPILED[extremes](first, second, whole), extremes(first, second, whole)
    )


@given(st.integers(0, 5), floats)
def test_new_and_filled_arrays(rows, value):
    for ours, plain in zip(COMPILED[made](rows, value), made(rows, value), strict=True):
        np.testing.assert_array_equal(ours, plain, strict=True)


def test_a_modules_fill_is_not_taken_for_an_arrays():
    module = ModuleType("module")
    module.fill = kernel(lambda number: number + 1)
    assert kernel(lambda number: module.fill(number))(2) == 3


def test_a_negative_length_is_refused():
    with pytest.raises(ValueError, match="negative"):
        COMPILED[made](-1, 0.0)
