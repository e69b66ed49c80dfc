import control
import numpy as np
import pytest
from hypothesis import given
from scipy.integrate import quad
from scipy.signal import tf2ss

import mortutor as mt
from tests.support import gains, random_system, response, systems


@given(systems(D=False))
def test_h2_norm_is_the_integral(sys):
    def energy(angle):
        if sys.dt:
            return np.linalg.norm(response(sys, [np.exp(2j * angle)])) ** 2 / np.pi
        return np.linalg.norm(response(sys, [1j * np.tan(angle)]) / np.cos(angle)) ** 2 / (
            2 * np.pi
        )

    integral = quad(energy, -np.pi / 2, np.pi / 2, limit=300)[0]
    assert mt.h2_norm(sys) ** 2 == pytest.approx(integral, rel=1e-6)


@given(systems())
def test_hinf_norm_is_reached_and_never_exceeded(sys):
    gain, omega = mt.hinf_peak(sys)
    assert gains(sys, np.array([min(omega, 1e12)]))[0] == pytest.approx(gain, rel=1e-9)
    grid = np.tan(np.linspace(-1.57, 1.57, 601)) if sys.dt is None else np.linspace(-32, 32, 601)
    assert gains(sys, grid).max() <= gain * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_hinf_norm_agrees_with_python_control(seed):
    sys = random_system(seed, 12, 2, 2, D=seed % 2)
    expected = control.norm(
        control.ss(sys.A, sys.B, sys.C, sys.D), "inf", tol=1e-10, method="scipy"
    )
    assert mt.hinf_norm(sys) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "hinf", "omega", "h2"),
    [("iss", 0.1158873137, 0.775093, 0.0100572327), ("beam", 4554.872026, 0.104575, 326.678252)],
)
def test_benchmarks(data, name, hinf, omega, h2):
    sys = mt.load(data / "slicot" / f"{name}.mat")
    assert mt.hinf_norm(sys) == pytest.approx(hinf, rel=1e-8)
    assert mt.hinf_peak(sys).frequency == pytest.approx(omega, rel=1e-5)
    assert mt.h2_norm(sys) == pytest.approx(h2, rel=1e-8)


def test_narrow_resonance():
    sys = mt.LTI(*tf2ss([1], [1, 2e-6, 1]))
    assert mt.hinf_norm(sys) == pytest.approx(5e5, rel=1e-8)
    assert mt.h2_norm(sys) == pytest.approx(500, rel=1e-8)


def test_supremum_at_infinity_or_barely_above():
    assert mt.hinf_peak(mt.LTI(*tf2ss([1, 0], [1, 1]))) == (1, np.inf)
    peak = mt.hinf_peak(mt.LTI(*tf2ss([1, 0.101, 100], [1, 0.1, 100])))
    assert peak.gain == pytest.approx(1.01, rel=1e-10)
    assert peak.frequency == pytest.approx(10, rel=1e-5)


def test_peak_that_no_pole_points_at():
    sys = mt.LTI(*tf2ss([1, 2.05, 0.6], [1, 2, 0.9]))
    expected = gains(sys, np.geomspace(1, 100, 20001)).max()
    assert expected > 1.01
    assert mt.hinf_norm(sys) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("pole", [-1 + 2j, -1 - 2j])
def test_complex_poles(pole):
    assert mt.hinf_peak(mt.LTI(pole, 1, 1)) == pytest.approx((1, pole.imag))


def test_discrete_time():
    sys = mt.LTI(0.5, 1, 1, 1, dt=0.1)
    assert mt.hankel_singular_values(sys) == pytest.approx([4 / 3])
    assert mt.h2_norm(sys) ** 2 == pytest.approx(7 / 3)
    assert mt.hinf_norm(sys) == pytest.approx(3)
    assert mt.hinf_peak(mt.LTI(-0.5, 1, 1, dt=0.1)) == pytest.approx((2, 10 * np.pi))


def test_degenerate_systems():
    assert mt.h2_norm(mt.LTI(-1, 1, 1, 1)) == np.inf
    assert mt.hinf_norm(mt.LTI(-1, 0, 1)) == mt.h2_norm(mt.LTI(-1, 0, 1)) == 0
    assert mt.hinf_norm(mt.LTI(np.zeros((0, 0)), np.zeros((0, 2)), np.zeros((1, 0)), [3, 4])) == 5
    assert mt.hinf_norm(mt.examples.delay_line()) == pytest.approx(1, rel=1e-10)


@given(systems())
def test_tiny_differences_keep_their_digits(sys):
    same = mt.LTI(sys.A, sys.B, sys.C, None, sys.E, sys.dt)
    near = mt.LTI(sys.A, sys.B, sys.C * (1 + 1e-9), None, sys.E, sys.dt)
    for norm in mt.h2_norm, mt.hinf_norm:
        assert norm(near - same) == pytest.approx(1e-9 * norm(same), rel=1e-4)
        assert norm(same - same) <= 1e-13 * norm(same)
