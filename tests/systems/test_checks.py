from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import coo_array, csr_matrix

import mortutor as mt

GOOD = {"A": -np.eye(2), "B": np.ones((2, 1)), "C": np.ones((1, 2)), "D": [[0.0]], "E": np.eye(2)}


@pytest.mark.parametrize("name", GOOD)
@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (np.nan, r"\[0, 0\] is NaN"),
        (np.inf, r"\[0, 0\] is infinite"),
        ("1", " holds text"),
        (None, " holds None"),
    ],
)
def test_bad_entries_name_the_matrix(name, entry, message):
    matrix = np.array(GOOD[name]).tolist()
    matrix[0][0] = entry
    with pytest.raises(mt.EntryError, match=f"^{name}{message}"):
        mt.LTI(**GOOD | {name: matrix})


@pytest.mark.parametrize("name", GOOD)
@pytest.mark.parametrize("value", [np.ones((3, 4)), np.ones((2, 2, 2)), [[1, 2], [3]], np.ones(5)])
def test_bad_shapes_name_the_matrix(name, value):
    with pytest.raises(mt.ShapeError, match=f"^{name} has .*expected"):
        mt.LTI(**GOOD | {name: value})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"B": np.ones((1, 2))}, "Is it transposed"),
        ({"B": np.ones((2, 0))}, "at least one input"),
        ({"A": csr_matrix([[1, np.nan], [0, 1]])}, r"A\[0, 1\] is NaN"),
        ({"C": np.ma.array([1, 2], mask=[0, 1])}, "C has masked"),
        ({"B": np.eye(2), "D": 3}, r"D has shape \(\); expected \(1, 2\)"),
        ({"A": {}}, "A holds an object of type dict"),
        *[({"dt": dt}, "dt is .*positive") for dt in (0, -1, True, "1", np.nan)],
    ],
)
def test_other_refusals(change, message):
    with pytest.raises(mt.InvalidArgumentError, match=message):
        mt.LTI(**GOOD | change)


@pytest.mark.parametrize(
    "convert",
    [np.ndarray.tolist, np.float32, np.int16, csr_matrix, coo_array, lambda M: M * Fraction(1)],
)
def test_any_kind_of_number_becomes_float64(convert):
    sys = mt.LTI(*(convert(np.array(M)) for M in ([[-1, 0], [0, -2]], [[1], [2]], [[3, 4]])))
    assert {M.dtype for M in (sys.A, sys.B, sys.C, sys.D)} == {np.dtype(float)}
    assert sys(0) == 7


def test_small_integers_do_not_wrap():
    repeated = coo_array((np.uint8([200, 200]), ([0, 0], [0, 0])))
    sys = mt.LTI(-1, repeated, np.uint8([[1]]))
    assert sys(0) == 400
    assert (mt.LTI(-1, 0, 0) - sys)(0) == -400


def test_vectors_and_numbers_find_their_shape():
    assert mt.LTI(-np.eye(3), [1, 2, 3], [1, 2, 3], 5).B.shape == (3, 1)
    assert mt.LTI(-1, [3, 4], [1, 2, 2], 0).D.shape == (3, 2)
    assert mt.LTI(-1, [3, 4], 1, [1, 2]).D.shape == (1, 2)


@pytest.mark.parametrize(
    "function", [mt.gramians, mt.h2_norm, mt.hinf_norm, mt.hankel_singular_values]
)
def test_functions_want_a_system(function):
    with pytest.raises(mt.InvalidArgumentError, match=r"Pass its \.rom"):
        function(mt.balanced_truncation(mt.LTI(-1, 1, 1), 1))
    with pytest.raises(mt.InvalidArgumentError, match="type list; expected an LTI"):
        function([1])
