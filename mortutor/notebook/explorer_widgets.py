"""An explorer in JupyterLab: widgets that ask the kernel for each frame."""

from contextlib import suppress
from functools import lru_cache
from html import escape
from typing import Any

import ipywidgets as widgets

from .controls import PLAY_INTERVAL, Control
from .explorer import Explorer, Position
from .output import data_url, few_colours, image_tag

KEPT = 64  # pictures, of about 30 kB each


def as_widget(explorer: Explorer) -> widgets.VBox:
    """The controls, the picture and the caption, one below the other."""
    selectors = [_selector(control) for control in explorer.controls]
    picture, caption = widgets.HTML(), widgets.HTML()

    @lru_cache(KEPT)
    def rendered(position: Position) -> tuple[str, str]:
        frame = explorer.frame(position)
        url = data_url(few_colours(frame.pixels, 255), compression=1)
        text = f'<div role="status" style="line-height:1.5">{escape(frame.caption)}</div>'
        return image_tag(explorer.fig, url, explorer.alt), text

    def redraw(change: Any) -> None:
        position = [selector.index for selector in selectors]
        try:
            picture.value, caption.value = rendered(tuple(position))
        except Exception as error:  # JupyterLab would hide it in its log
            caption.value = f'<b role="alert">{type(error).__name__}: {escape(str(error))}</b>'
        # While the reader looks, draw the likely next picture. Its errors wait until it is shown.
        moved, step = selectors.index(change.owner), change.new - change.old
        position[moved] += step
        if abs(step) == 1 and 0 <= position[moved] < len(change.owner.options):
            with suppress(Exception):
                rendered(tuple(position))

    picture.value, caption.value = rendered(explorer.start)
    rows = []
    for control, selector in zip(explorer.controls, selectors, strict=True):
        selector.observe(redraw, "index")
        rows.append(widgets.HBox([selector, _player(selector)]) if control.plays else selector)
    return widgets.VBox([*rows, picture, caption])


def _selector(control: Control) -> Any:
    kind = widgets.Dropdown if control.is_choice else widgets.SelectionSlider
    return kind(
        options=[(label, k) for k, label in enumerate(control.labels)],
        index=control.start,
        description=control.title,
        style={"description_width": "7em"},
        layout={"width": "32em", "max_width": "98%"},
    )


def _player(selector: Any) -> widgets.Play:
    player = widgets.Play(max=len(selector.options) - 1, interval=PLAY_INTERVAL, show_repeat=False)
    widgets.link((selector, "index"), (player, "value"))
    return player
