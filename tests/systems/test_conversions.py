import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigvals
from scipy.sparse import csc_array

import mortutor as mt
from tests.support import (
    POINTS,
    assert_close,
    assert_same_points,
    random_system,
    rescaled,
    systems,
    without_mass,
)

ROOTS = st.lists(st.integers(-9, 9), max_size=6, unique=True)


@given(ROOTS, ROOTS)
def test_one_channel_and_its_zeros(zeros, more_poles):
    poles = [*(np.array(zeros) + 0.5), *(np.array(more_poles[:2]) + 0.25)]
    top, bottom = np.atleast_1d(3 * np.poly(zeros)), np.atleast_1d(2 * np.poly(poles))
    sys = mt.from_transfer_function([0, *top], bottom)
    assert_close(sys(POINTS)[:, 0, 0], np.polyval(top, POINTS) / np.polyval(bottom, POINTS))
    assert_same_points(sys.zeros(), zeros, 1e-6)


def test_several_channels():
    sys = mt.from_transfer_function([[[1], [2]], [[1], [1]]], [[[1, 1], [1, 3]], [[1, 1], [1, 1]]])
    s = POINTS
    assert_close(
        sys(s), np.transpose([[1 / (s + 1), 2 / (s + 3)], [1 / (s + 1), 1 / (s + 1)]], (2, 0, 1))
    )
    assert mt.minimal_realization(sys).order == 3
    assert_same_points(sys.zeros(), [1])  # though no entry has a zero
    assert mt.from_transfer_function([[[1], [1, 0]]], [1, 2], dt=1)(0).tolist() == [[0.5, 0]]


@given(systems(m=2, p=2, D=True))
def test_zeros_are_the_poles_of_the_inverse(sys):
    A, B, C, D = without_mass(sys)
    assert_same_points(sys.zeros(), eigvals(A - B @ np.linalg.solve(D, C)), 1e-7)


def test_zeros_of_other_shapes():
    tall = mt.from_transfer_function([[[1, -2]], [[1, -1, -2]]], [1, 6, 11, 6.5])
    assert_same_points(tall.zeros(), [2])
    assert_same_points(mt.LTI(tall.A.T, tall.C.T, tall.B.T).zeros(), [2])
    assert len(random_system(0).zeros()) == 0
    rank_one = mt.from_transfer_function([[[1, 5], [2, 10]], [[1, 5], [2, 10]]], [1, 3, 2])
    assert_same_points(rank_one.zeros(), [-5])
    assert_same_points(mt.from_transfer_function([1, 3, 2], [1, 7, 14, 8]).zeros(), [])  # cancelled


def test_zeros_do_not_depend_on_units():
    sys = random_system(1, 7, 2, 2)
    other = rescaled(sys, np.logspace(-8, 8, 7))
    other = mt.LTI(1e9 * other.A, other.B * [1e-7, 1e7], other.C)
    assert len(sys.zeros()) == 5
    assert_same_points(other.zeros() / 1e9, sys.zeros(), 1e-7)


@pytest.mark.parametrize(
    ("top", "bottom", "message"),
    [
        ([1, 0, 0], [1, 1], "improper"),
        ([1], [0, 0], "denominator is zero"),
        ([[1, 2], [3, 4]], [1, 1], "nested two deep"),
        ([[[1], [1]]], [[[1, 1]], [[1, 1]]], "2 by 1 entries"),
        ("s", [1, 1], "numerator holds text"),
        ([], [1], "no list of coefficients"),
    ],
)
def test_bad_coefficients(top, bottom, message):
    with pytest.raises(mt.InvalidArgumentError, match=message):
        mt.from_transfer_function(top, bottom)


@pytest.mark.parametrize("storage", [np.array, csc_array])
def test_second_order(storage):
    M, D, K, B, C1, C2 = np.random.default_rng(0).standard_normal((6, 3, 3))
    sys = mt.from_second_order(storage(M), D, K, B, C1, C2)
    assert sys.is_sparse == (storage is csc_array)
    assert_close(
        sys(POINTS), [(C1 + s * C2) @ np.linalg.solve(s * s * M + s * D + K, B) for s in POINTS]
    )
    with pytest.raises(mt.ShapeError, match=r"K has shape .* like M"):
        mt.from_second_order(M, D, 1, B, C1)
    with pytest.raises(mt.InvalidArgumentError, match="Neither C_position"):
        mt.from_second_order(M, D, K, B)
