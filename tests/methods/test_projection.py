import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortutor as mt
from tests.support import POINTS, assert_close, full, random_system, response, systems


@given(systems(n=6, m=2), st.booleans(), st.booleans())
def test_a_basis_that_holds_the_state_interpolates(sys, two_sided, keep_E):
    V = np.linalg.solve(2 * full(sys.mass) - full(sys.A), sys.B)
    W = np.random.default_rng(0).standard_normal(V.shape) if two_sided else None
    rom = mt.project(sys, V, W, keep_E=keep_E)
    assert (rom.order, rom.dt, rom.E is not None) == (2, sys.dt, keep_E)
    assert_close(rom(2), response(sys, [2])[0], 1e-7)


def test_only_the_spans_matter():
    rng, sys = np.random.default_rng(0), random_system(0, mass=True)
    V, W = rng.standard_normal((2, 6, 3))
    mixed = mt.project(sys, V @ rng.standard_normal((3, 3)), W * [1e-9, 1, 1e9])
    assert_close(mixed(POINTS), mt.project(sys, V, W)(POINTS))


def test_bad_bases():
    sys, identity = random_system(0), np.eye(6)
    with pytest.raises(mt.ShapeError, match="V has shape"):
        mt.project(sys, np.ones((5, 2)))
    with pytest.raises(mt.ShapeError, match="W has shape"):
        mt.project(sys, identity[:, :2], identity[:, :3])
    with pytest.raises(mt.SingularError, match="W misses V"):
        mt.project(sys, identity[:, :2], identity[:, 2:4])
