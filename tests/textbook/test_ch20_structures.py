import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import mortutor as mt
from mortutor import textbook
from tests.models import random_structure
from tests.support import assert_close, response

seeds = st.integers(0, 10**6)


def on_shapes(form, V):
    M, damping, K = (V.T @ X @ V for X in form[:3])
    return mt.from_second_order(M, damping, K, V.T @ form.B, form.C_position @ V)


@given(seeds)
def test_modes_their_count_and_the_residual_vector(seed):
    sys = random_structure(seed, inputs=1)
    M, _, K, B, *_ = form = sys.second_order
    omega, Phi = textbook.subspace_iteration(M, K, 3, steps=40)
    assert [textbook.modes_below(M, K, k * omega[2]) for k in (0.999, 1.001)] == [2, 3]
    V = np.column_stack([Phi, textbook.residual_vector(M, K, B[:, 0], Phi)])
    twin = mt.modal_truncation(sys, 8, match_dc=True).rom
    assert_close(twin.second_order.K, V.T @ K @ V)
    assert_close(response(on_shapes(form, V)), response(twin))


@given(seeds)
def test_craig_bampton(seed):
    sys = random_structure(seed)
    form = sys.second_order
    V = textbook.craig_bampton(form.M, form.K, [7, 2], 3)
    twin = mt.craig_bampton(sys, [7, 2], band=(0, np.sqrt(V[:, -1] @ form.K @ V[:, -1]))).rom
    assert_close(twin.second_order.K, V.T @ form.K @ V)
    assert_close(response(on_shapes(form, V)), response(twin))


@given(seeds)
def test_second_order_balancing(seed):
    M, damping, K, B, *_ = random_structure(seed, proportional=False).second_order
    sys = mt.from_second_order(M, damping, K, B, B.T)
    V = textbook.second_order_balancing(M, damping, K, B, 3)
    assert_close(
        response(on_shapes(sys.second_order, V)), response(mt.second_order_bt(sys, 6).rom), 1e-6
    )
