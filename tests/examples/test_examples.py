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


@pytest.mark.parametrize("name", ["heated_beam", "vibrating_plate", "delay_line"])
@pytest.mark.parametrize("size", [0, 2.5, "3"])
def test_bad_sizes(name, size):
    with pytest.raises(mt.InvalidArgumentError, match="whole number"):
        getattr(mt.examples, name)(size)
