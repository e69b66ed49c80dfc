"""Drawing one picture of an explorer: only the new artists, over a stored background."""

from collections.abc import Callable, Mapping
from copy import copy
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..linalg.arrays import Matrix
from .output import pixels

View = Callable[..., str | None]


class Frame(NamedTuple):
    """The picture, as RGB pixels, and the caption for one position of the controls."""

    pixels: Matrix
    caption: str


class Painter:
    """Calls a view, draws what it added to the figure, and takes that away again."""

    def __init__(self, fig: Figure, view: View) -> None:
        self._fig, self._view = fig, _with_frozen_globals(view)
        self._canvas = FigureCanvasAgg(fig)
        self._canvas.draw()
        fig.set_layout_engine("none")
        for ax in fig.axes:
            ax.set_autoscale_on(False)
        self._limits = [(ax.get_xlim(), ax.get_ylim()) for ax in fig.axes]
        self._saved = self._canvas.copy_from_bbox(fig.bbox)
        self._fixed = set(self._artists())
        self.background = pixels(self._canvas)

    def paint(self, arguments: Mapping[str, Any]) -> Frame:
        """The frame for these arguments of the view, whatever was drawn before."""
        for ax in self._fig.axes:
            ax.set_prop_cycle(None)
        try:
            caption = self._view(**arguments)
            for ax, (xlim, ylim) in zip(self._fig.axes, self._limits, strict=True):
                if (ax.get_xlim(), ax.get_ylim()) != (xlim, ylim):
                    ax.set(xlim=xlim, ylim=ylim)  # the ticks are part of the background
            self._canvas.restore_region(self._saved)
            for artist in sorted(self._added(), key=Artist.get_zorder):
                self._fig.draw_artist(artist)
        finally:
            for artist in self._added():
                artist.remove()
        return Frame(pixels(self._canvas), "" if caption is None else str(caption))

    def _artists(self) -> list[Artist]:
        return [artist for owner in (self._fig, *self._fig.axes) for artist in owner.get_children()]

    def _added(self) -> list[Artist]:
        return [artist for artist in self._artists() if artist not in self._fixed]


def _with_frozen_globals(view: View) -> View:
    """A copy of the view that keeps seeing the notebook's variables as they are now.

    Later cells may rebind ``sys`` or change an array. The notebook's functions that the view
    calls are frozen with it.
    """
    if not isinstance(view, FunctionType):
        return view
    live, frozen = view.__globals__, dict(view.__globals__)
    seen: set[str] = set()

    def freeze(function: FunctionType) -> FunctionType:
        for name in _names(function.__code__) & live.keys():
            if name in seen:
                continue
            seen.add(name)
            value = live[name]
            if isinstance(value, FunctionType) and value.__globals__ is live:
                frozen[name] = freeze(value)
            elif isinstance(value, np.ndarray | list | dict):
                frozen[name] = copy(value)
        twin = FunctionType(
            function.__code__,
            frozen,
            function.__name__,
            function.__defaults__,
            function.__closure__,
        )
        twin.__kwdefaults__ = function.__kwdefaults__
        return twin

    return freeze(view)


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
