import numpy as np
import pytest

import mortutor as mt
from tests.support import POINTS, assert_close


def test_beam_tends_to_the_heat_equation():
    root = np.sqrt(POINTS / 3)
    exact = (1 - 1 / np.cosh(root)) / root**2
    assert_close(mt.examples.heated_beam(4000, k=3)(POINTS)[:, 0, 0], exact, 1e-3)


def test_plate_has_the_textbook_frequencies_and_damping():
    poles = mt.examples.vibrating_plate(40, damping=0.02).poles()
    speed = np.sqrt(210e9 * 3e-3**2 / (12 * 0.91 * 7850))
    omega = sorted(
        np.pi**2 * speed * ((i / 1.3) ** 2 + (j / 0.8) ** 2)
        for i in range(1, 41)
        for j in range(1, 41)
    )
    assert_close(np.sort(abs(poles))[::2], omega[:40])
    assert_close(-poles.real / abs(poles), np.full(80, 0.02))


@pytest.mark.parametrize("n", [1, 4, 5])
def test_delay_line(n):
    line = mt.examples.delay_line(n, delay=2)
    assert_close(line(POINTS)[:, 0, 0], ((n - POINTS) / (n + POINTS)) ** n)
    assert_close(mt.hankel_singular_values(line), np.ones(n))


@pytest.mark.parametrize("name", mt.examples.__all__)
@pytest.mark.parametrize("size", [0, 2.5, "3"])
def test_bad_sizes(name, size):
    with pytest.raises(mt.InvalidArgumentError, match="whole number"):
        getattr(mt.examples, name)(size)


def test_ladder_is_its_continued_fraction():
    impedance = 0 * POINTS
    for _ in range(7):
        impedance = 1 / (0.3 + 4 * POINTS + 1 / (0.2 + 3 * POINTS + impedance))
    ladder = mt.examples.rlc_ladder(7, 0.2, 3, 4, 0.3, port_resistance=5)
    assert_close(ladder(POINTS)[:, 0, 0], 5 + impedance)


def test_chain_has_the_textbook_frequencies():
    poles = mt.examples.mass_spring_chain(9, mass=2, stiffness=50, damping=0).poles()
    assert_close(np.sort(poles.imag)[9:], 10 * np.sin((2 * np.arange(9) + 1) * np.pi / 38))


def test_convection_diffusion():
    coarse, fine = (mt.examples.convection_diffusion(n, (4, 2), 2, 3) for n in (24, 49))
    assert coarse.poles()[0] == pytest.approx(-2 * np.pi**2 - (4**2 + 2**2) / 4, rel=1e-2)
    assert_close(coarse(1j), fine(1j), 1e-2)
    upstream = mt.examples.convection_diffusion(24, (-4, 2), 2, 3)
    assert np.all(upstream(0).real < coarse(0).real)


def test_penzl():
    s = POINTS
    peaks = sum(200 * (s + 1) / ((s + 1) ** 2 + a**2) for a in (100, 200, 400))
    assert_close(mt.examples.penzl()(s)[:, 0, 0], peaks + sum(1 / (s + k) for k in range(1, 1001)))
