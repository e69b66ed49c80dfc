"""The house style. A colour means the same in every chapter."""

from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler

from ..errors import InvalidArgumentError

# Colours that stay apart under colour blindness. The dashes tell the roles apart in grey, too.
ROLES: dict[str, dict[str, Any]] = {
    "full": {"color": "#0072B2", "linestyle": "-", "linewidth": 2.0},
    "reduced": {"color": "#E69F00", "linestyle": (0, (4, 1.5)), "linewidth": 1.8},
    "error": {"color": "#AA3377", "linestyle": "-", "linewidth": 1.2},
    "bound": {"color": "#000000", "linestyle": (0, (1, 1.5)), "linewidth": 1.5},
    "other": {"color": "#009E73", "linestyle": (0, (5, 1.5, 1, 1.5)), "linewidth": 1.6},
    "reach": {"color": "#D55E00", "linestyle": "-", "linewidth": 1.8},
    "observe": {"color": "#009E73", "linestyle": (0, (5, 1.5, 1, 1.5)), "linewidth": 1.8},
    "guide": {"color": "#888888", "linestyle": "-", "linewidth": 0.9},
}

SETTINGS: dict[Any, Any] = {
    "figure.figsize": (7.2, 3.2),
    "figure.dpi": 110,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=[role["color"] for role in ROLES.values()][:6]),
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.markersize": 4.5,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
}


def use_style() -> None:
    """Give all further matplotlib figures the look of the course."""
    mpl.rcParams.update(SETTINGS)


def style(role: str, **changes: Any) -> dict[str, Any]:
    """Keywords for ``ax.plot`` that draw a line in one of the course's roles.

    The roles are full, reduced, error, bound, other (a second method), reach and observe (the
    two Gramians, or input and output) and guide.

    Examples
    --------
    >>> style("error", marker="o")["marker"]
    'o'
    """
    if role not in ROLES:
        raise InvalidArgumentError(f"role is {role!r}; expected one of {', '.join(ROLES)}.")
    return ROLES[role] | mpl.cbook.normalize_kwargs(changes, Line2D)


def color(role: str) -> str:
    """The colour of a role."""
    return style(role)["color"]


def legend(fig: Figure, **labels: str) -> None:
    """Name roles in a row above the axes, also those that only an explorer's frames draw."""
    handles = [Line2D([], [], **style(role, label=label)) for role, label in labels.items()]
    fig.legend(handles=handles, loc="outside upper center", ncols=min(len(handles), 4))
