"""An explorer in JupyterLab: widgets that ask the kernel for each frame."""

from html import escape
from typing import Any

import ipywidgets as widgets
from PIL import Image

from .controls import PLAY_INTERVAL, Control
from .explorer import Explorer
from .frames import Frame
from .output import data_url, image_tag


def as_widget(explorer: Explorer) -> widgets.VBox:
    """The controls, the picture and the caption, one below the other."""
    selectors = [_selector(control) for control in explorer.controls]
    picture, caption = widgets.HTML(), widgets.HTML()

    def present(frame: Frame) -> None:
        url = data_url(Image.fromarray(frame.pixels), compression=1)
        picture.value = image_tag(explorer.fig, url, explorer.alt)
        caption.value = f'<div role="status" style="line-height:1.5">{escape(frame.caption)}</div>'

    def redraw(_: Any) -> None:
        try:
            present(explorer.frame(tuple(selector.index for selector in selectors)))
        except Exception as error:  # JupyterLab would hide it in its log
            caption.value = f'<b role="alert">{type(error).__name__}: {escape(str(error))}</b>'

    present(explorer.frame(explorer.start))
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
