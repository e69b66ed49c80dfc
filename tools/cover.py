"""Draw the picture for the README and the front page."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import mortutor as mt


def main() -> None:
    """Write book/_static/plate.png."""
    mt.plot.use_style()
    plate = mt.examples.vibrating_plate()
    result = mt.balanced_truncation(plate, 12)
    fig, ax = plt.subplots(figsize=(7.2, 2.3))
    mt.plot.frequency_response(plate, result.rom, omega=np.geomspace(50, 2000, 1500), ax=ax)
    ax.axhline(result.error_bound or 0, **mt.plot.style("bound"))
    ax.set(xlim=(50, 2000), ylim=(2e-5, 0.6), ylabel="gain (mm/N)")
    ax.legend().remove()
    mt.plot.legend(fig, full="120 states", reduced="12 states", error="error", bound="its bound")
    fig.savefig(Path(__file__).parents[1] / "book/_static/plate.png", dpi=120)


if __name__ == "__main__":
    main()
