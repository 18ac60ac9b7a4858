import numpy as np
import pytest
from relaying import children

import cgo

NIBBLE = cgo.Problem(lambda x: x[:, 0], [(0, 15)], vectorized=True)


def test_each_bit_comes_from_either_parent(script):
    made = children(script, NIBBLE, "uniform_crossover(bits=4, rate=0.8)", [0b1100], [0b1010]).round(9)
    codes, counts = np.unique(made, return_counts=True)
    assert codes.tolist() == [0b1000, 0b1010, 0b1100, 0b1110]
    assert counts / len(made) == pytest.approx([0.2, 0.2, 0.2 + 0.2, 0.2], abs=0.03)


def test_flips_are_spread_over_all_the_bits_of_the_group(script):
    two = cgo.Problem(lambda x: x[:, 0], [(0, 15)] * 2, vectorized=True)
    codes = children(script, two, "mutate=bit_flip(bits=4, flips=2)", [0, 15]).round().astype(int) ^ [0, 15]
    assert (codes[..., None] >> np.arange(4) & 1).mean(axis=0) == pytest.approx(np.full((2, 4), 2 / 8), abs=0.03)


def test_an_integer_has_only_the_bits_that_it_needs(script):
    whole = cgo.Problem(lambda x: x[:, 0], [(0, 7)], integers=[0], vectorized=True)
    made = children(script, whole, "mutate=bit_flip(bits=30, flips=1)", [5])
    assert set(made.ravel()) == set(range(8))
    assert (made == 5).mean() == pytest.approx((2 / 3) ** 3, abs=0.03)
