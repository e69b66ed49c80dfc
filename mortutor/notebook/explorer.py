"""The explorer: a figure with controls. One cell serves JupyterLab, the book and the tests."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ..display import in_notebook, output_mode
from ..errors import InvalidArgumentError
from .controls import Control, make_controls
from .frames import Frame, Painter, View
from .output import publish_html, require_figure

Position = tuple[int, ...]  # an index into the values of each control
DPI = 125


class Explorer:
    """What `explore` makes of a view."""

    def __init__(self, fig: Figure, view: View, controls: list[Control], alt: str) -> None:
        plt.close(fig)  # or the notebook would show the background as well
        fig.set_dpi(DPI)
        self.fig, self.controls, self.alt = fig, controls, alt
        self.start: Position = tuple(control.start for control in controls)
        self._painter = Painter(fig, view)
        self.background = self._painter.background

    def frame(self, position: Position) -> Frame:
        """Draw one position."""
        arguments = {c.name: c.values[k] for c, k in zip(self.controls, position, strict=True)}
        try:
            return self._painter.paint(arguments)
        except Exception as error:
            error.add_note(f"The explorer was at {arguments}.")
            raise

    def sweep(self) -> Iterator[Frame]:
        """Draw every position, with the last control moving fastest."""
        first = self.frame(self.start)
        moves = False
        for position in product(*(range(len(control.values)) for control in self.controls)):
            frame = self.frame(position)
            moves = moves or not np.array_equal(frame.pixels, first.pixels)
            yield frame
        again = self.frame(self.start)
        if again.caption != first.caption or not np.array_equal(again.pixels, first.pixels):
            raise InvalidArgumentError(
                "The explorer drew two different frames for one position. Its view must depend "
                "on its arguments alone: seed random numbers inside it, and change no variable."
            )
        if not moves:
            raise InvalidArgumentError(
                "The explorer's picture never changes. Its view has to add lines or other "
                "artists to the figure; changes to existing ones are not drawn."
            )


def explore(
    fig: Figure,
    *,
    alt: str = "Interactive figure",
    start: Mapping[str, Any] | None = None,
    play: str | None = None,
    **ranges: Iterable[Any],
) -> Callable[[View], Explorer]:
    """Decorate a function that draws into ``fig``, and give its arguments controls.

    What the figure holds already is the background: it is drawn once, and its axes stay fixed.
    The function adds to it, and may return a caption.

    In JupyterLab the controls are widgets. In the book every position is drawn beforehand and
    sits behind HTML controls. In tests every position is drawn, and an exception is a failure.

    Parameters
    ----------
    fig : Figure
    alt : str
        A description for readers who cannot see the figure.
    start : dict, optional
        The values at which controls start; their first ones by default.
    play : str, optional
        The name of a control that gets a play button.
    **ranges
        The values of each argument. Numbers become a slider, strings a choice.

    Examples
    --------
    >>> fig, ax = plt.subplots()
    >>> @explore(fig, slope=[0.5, 1, 2])
    ... def view(slope):
    ...     ax.plot([0, 1], [0, slope])
    ...     return f"slope {slope}"
    >>> [frame.caption for frame in view.sweep()]
    ['slope 0.5', 'slope 1', 'slope 2']
    """
    require_figure(fig)
    controls = make_controls(ranges, start or {}, play)

    def decorate(view: View) -> Explorer:
        explorer = Explorer(fig, view, controls, alt)
        if output_mode() == "test":
            for _ in explorer.sweep():
                pass
        elif output_mode() == "book":
            from .explorer_html import as_html

            publish_html(as_html(explorer))
        elif in_notebook():
            from IPython.display import display

            from .explorer_widgets import as_widget

            display(as_widget(explorer))
        return explorer

    return decorate
