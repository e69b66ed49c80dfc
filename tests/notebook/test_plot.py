import numpy as np
import pytest

import mortutor as mt
from tests.support import assert_close, gains, random_system


@pytest.mark.parametrize("dt", [None, 0.1])
def test_frequency_response(dt):
    sys = random_system(0, dt=dt)
    rom = mt.balanced_truncation(sys, 2).rom
    ax = mt.plot.frequency_response(sys, rom)
    for line, model, role in zip(
        ax.lines, [sys, rom, sys - rom], ["full", "reduced", "error"], strict=True
    ):
        assert_close(line.get_ydata(), gains(model, line.get_xdata()))
        assert line.get_color() == mt.plot.color(role)
    assert "rad/s" in ax.get_xlabel()


def test_default_frequencies_hit_a_narrow_peak():
    ax = mt.plot.frequency_response(mt.LTI([[0, 1], [-2, -2e-5]], [0, 1], [1, 0]))
    assert ax.lines[0].get_ydata().max() == pytest.approx(1 / (2e-5 * np.sqrt(2)), rel=1e-6)


def test_other_plots():
    sys, t = mt.LTI(np.diag([-1, -2]), [1, 0], [1, 1]), np.linspace(0, 1, 5)
    assert_close(mt.plot.time_response(sys, t=t).lines[0].get_ydata(), 1 - np.exp(-t))
    assert list(mt.plot.poles(sys).lines[-1].get_xdata()) == [-1, -2]
    assert mt.plot.poles(mt.LTI(0.5, 1, 1, dt=1)).patches[0].radius == 1
    everything, kept = mt.plot.singular_values([3, 2, 1, 0], 2).lines
    assert (list(everything.get_ydata()), list(kept.get_xdata())) == ([3, 2, 1], [1, 2])
    with pytest.raises(mt.InvalidArgumentError, match="role is 'rom'"):
        mt.plot.style("rom")


def test_listing_is_the_code_that_runs(capsys):
    mt.show(mt.balanced_truncation)
    listing = capsys.readouterr().out
    assert listing.startswith("def balanced_truncation(")
    assert "Parameters" not in listing
    assert len(listing.splitlines()) < 30
    module = dict(vars(mt.methods.balanced))
    exec(listing, module)
    sys = random_system(0)
    assert np.array_equal(module["balanced_truncation"](sys, 2).V, mt.balanced_truncation(sys, 2).V)
    with pytest.raises(mt.InvalidArgumentError, match="no source"):
        mt.show(len)
