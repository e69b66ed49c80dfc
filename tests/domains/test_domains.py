import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.sparse import eye_array

import mortutor as mt
from mortutor.domains import (
    ConformalMap,
    Disk,
    Ellipse,
    LeftHalfPlane,
    Moebius,
    UpperHalfPlane,
    contour,
    propose,
)
from tests.support import assert_close, random_system, response, systems

OWN_DISK = ConformalMap(
    lambda w: 9 * (w + 2) / (w - 2), lambda w: -36 / (w - 2) ** 2, lambda s: 2 * (s + 9) / (s - 9)
)
DOMAINS = [
    LeftHalfPlane(),
    UpperHalfPlane(),
    Disk(1 - 2j, 3),
    Moebius(1 + 1j, 2, -1j, 3 + 1j),
    Ellipse(0.5, 4j, 1.5),
    Ellipse(1j, -2 + 1j, 3),
    OWN_DISK,
]


@pytest.mark.parametrize("domain", DOMAINS, ids=repr)
def test_map_derivative_inverse_and_mirror_fit_together(domain):
    w = np.array([-0.1 + 0.3j, -0.05 - 2j, -0.01 + 1j, -0.15])
    s = domain.map(w)
    assert_close(domain.inverse(s), w)
    assert_close(domain.derivative(w), (domain.map(w + 1e-6) - domain.map(w - 1e-6)) / 2e-6, 1e-7)
    assert_close(domain.reflect(s), domain.map(-w.conj()))
    assert_close(domain.reflect(domain.reflect(s)), s)
    assert_close(domain.reflect(domain.boundary(9)), domain.boundary(9))
    assert domain.contains(s).all()
    assert not domain.contains(domain.reflect(s)).any()
    assert (
        domain.is_symmetric
        == domain.contains(domain.map(1j * np.arange(-9, 9) - 1e-9).conj()).all()
    )
    assert domain.is_bounded == (domain not in DOMAINS[:2])


@given(st.floats(-4, 4), st.floats(-7, 7))
def test_an_ellipse_is_where_the_distances_to_the_foci_are_short(x, y):
    s = complex(x, y)
    distances = abs(s - 1 - 4j) + abs(s - 1 + 4j)
    assert abs(distances - 10) < 1e-9 or Ellipse(1, 4j, 2).contains(s) == (distances < 10)


def test_mirrors_in_closed_form():
    s = np.array([0.3 + 0.4j, -0.2j, -0.9])
    assert_close(Disk(0, 1).reflect(s), 1 / s.conj())
    assert_close(UpperHalfPlane().reflect(s), s.conj())
    assert 1e6 < abs(Disk(0, 1).reflect(0)) < np.inf


def test_gauss_and_kronrod_are_exact_to_their_degrees():
    for weights, degree in (contour.GAUSS, 13), (contour.KRONROD, 23):
        errors = [abs(weights @ contour.NODES**k - 2 / (k + 1)) for k in range(0, degree + 2, 2)]
        assert max(errors[:-1]) < 1e-14 < 1e-9 < errors[-1]


@pytest.mark.parametrize(
    "domain", [Disk(1j, 9), OWN_DISK, Ellipse(0, 8j, 2), Ellipse(1j, 6 + 6j, 2)], ids=repr
)
@pytest.mark.parametrize("kind", [{}, {"D": True, "mass": True}, {"complex_": True}])
def test_norm_and_inner_product_against_scipy(domain, kind):
    sys, other = random_system(1, **kind), random_system(2, n=3)
    other = mt.LTI(other.A + 2 * np.eye(3), other.B, other.C)

    def integral(f):
        def along(omega):
            return f([domain.map(1j * omega)]) * abs(domain.derivative(1j * omega))

        return quad(along, -np.inf, np.inf, complex_func=True, epsrel=1e-10)[0] / (2 * np.pi)

    squared = integral(lambda s: np.sum(abs(response(sys - other, s)) ** 2))
    assert mt.h2_norm(sys - other, domain) ** 2 == pytest.approx(squared, 1e-7)
    inner = integral(lambda s: np.vdot(response(other, s), response(sys, s) - sys.D))
    assert mt.h2_inner_product(sys, other, domain) == pytest.approx(inner, 1e-7)


@given(systems())
def test_the_usual_regions_give_the_usual_norm(sys):
    assert propose(sys) == (Disk(0, 1) if sys.dt else LeftHalfPlane())
    assert mt.h2_norm(sys, propose(sys)) == pytest.approx(mt.h2_norm(sys), 1e-7)


def test_quadrature_on_an_unbounded_boundary():
    sys = mt.examples.schroedinger(60)
    own = ConformalMap(lambda w: -1j * w, lambda w: -1j, lambda s: 1j * s)
    assert mt.h2_norm(sys, own) == pytest.approx(mt.h2_norm(sys, UpperHalfPlane()), 1e-8)
    assert mt.h2_norm(sys - sys, own) == 0
    assert mt.h2_norm(mt.LTI(1j, 1, 1, 1), own) == np.inf


def test_quadrature_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(contour, "MAX_PANELS", 20)
    with pytest.warns(mt.ConvergenceWarning, match="Try a wider domain"):
        mt.h2_norm(mt.examples.wave(10), Ellipse(0, 30j, 1.0001))


@given(systems(dt=None), st.sampled_from([0, 1, 5]), st.sampled_from([None, "disk", "ellipse"]))
def test_a_proposed_domain_holds_the_poles(sys, shift, shape):
    sys = mt.LTI(sys.A + shift * sys.mass, sys.B, sys.C, E=sys.E)
    domain = propose(sys, shape)
    assert domain.contains(sys.poles()).all()
    assert domain.is_symmetric or not sys.is_real


@pytest.mark.parametrize("n", [50, 2500])
def test_proposals_for_the_undamped_models(n):
    assert propose(mt.examples.schroedinger(n)) == UpperHalfPlane()
    ellipse = propose(mt.examples.wave(n))
    poles = 2j * (n + 1) * np.sin(np.arange(1, n + 1) * np.pi / (2 * n + 2))
    assert ellipse.contains(poles).all()
    assert ellipse.keeps_real
    assert ellipse.semi_axes[1] < 0.2


@pytest.mark.parametrize("function", [mt.h2_norm, mt.conformal_bt, mt.conformal_irka])
@pytest.mark.parametrize(
    ("sys", "domain", "pole"),
    [
        (mt.LTI(np.diag([-1, 3]), [1, 1], [1, 1]), Disk(0, 2), "3"),
        (mt.LTI(np.diag([-1, 2]), [1, 1], [1, 1]), Disk(0, 2), "2"),
        (mt.LTI(np.diag([1j, 2]), [1, 1], [1, 1]), UpperHalfPlane(), "2"),
        (mt.LTI(np.diag([1j, 2]), [1, 1], [1, 1]), Ellipse(0, 4j, 1.1), "2"),
        (mt.examples.wave(20), LeftHalfPlane(), r"0\+3.13\d+i"),
        (mt.examples.wave(2500), Ellipse(0, 3e3j, 1.001), r"0\+\d{4}"),
        (mt.LTI(-2j * eye_array(2100), np.ones(2100), np.ones(2100)), UpperHalfPlane(), "0-2i"),
    ],
)
def test_a_pole_outside_is_named(function, sys, domain, pole):
    with pytest.raises(mt.DomainError, match=f"The pole at {pole}.* is not inside"):
        function(sys, domain) if function is mt.h2_norm else function(sys, 1, domain)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Disk(0, 0), "radius is 0"),
        (lambda: Ellipse(0, 1, 1), "above 1"),
        (lambda: Ellipse(0, 0, 2), "scale is 0"),
        (lambda: Moebius(1, 2, 2, 4), "constant"),
        (lambda: Disk().contains("a"), "text"),
        (lambda: ConformalMap(lambda w: 2 * w, lambda w: 1, lambda s: s / 2), "derivative differs"),
        (lambda: ConformalMap(lambda w: 2 * w, lambda w: 2, lambda s: s), "branch"),
        (lambda: mt.h2_norm(mt.LTI(-1, 1, 1), UpperHalfPlane), "the class UpperHalfPlane"),
        (lambda: propose(mt.LTI(-1, 1, 1), "square"), "shape is"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mt.InvalidArgumentError, match=message):
        call()
