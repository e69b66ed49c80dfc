"""An explorer in the book: all frames drawn beforehand, behind plain HTML controls."""

import json
from html import escape
from importlib.resources import files
from math import prod

import numpy as np
from PIL import Image

from ..errors import InvalidArgumentError
from ..linalg.arrays import Matrix
from .controls import PLAY_INTERVAL, Control
from .explorer import Explorer
from .output import data_url, few_colours, image_tag

MAX_FRAMES = 400
COLOURS = 63


def as_html(explorer: Explorer) -> str:
    """A piece of HTML that needs neither a kernel nor the network."""
    shape = [len(control.values) for control in explorer.controls]
    if prod(shape) > MAX_FRAMES:
        raise InvalidArgumentError(
            f"The explorer has {prod(shape)} positions; a page can hold {MAX_FRAMES}."
        )
    frames = [
        (data_url(_overlay(frame.pixels, explorer.background)), frame.caption)
        for frame in explorer.sweep()
    ]
    url, caption = frames[np.ravel_multi_index(explorer.start, shape)]
    # The background is stored once. Each frame is transparent where it agrees with it.
    background = data_url(few_colours(explorer.background, 255))
    css = f"background:url({background}) 0 0/100% 100% content-box no-repeat !important"
    data = {
        "frames": frames,
        "labels": [control.labels for control in explorer.controls],
        "interval": PLAY_INTERVAL,
    }
    payload = json.dumps(data).replace("<", "\\u003c")  # a caption must not close the script
    script = files(__package__).joinpath("explorer.js").read_text(encoding="utf-8")
    return (
        '<div class="mortutor-explorer">'
        + "".join(_control(control) for control in explorer.controls)
        + image_tag(explorer.fig, url, explorer.alt, css)
        + f'<p class="mortutor-caption" role="status">{escape(caption)}</p>'
        + f'<script type="application/json">{payload}</script><script>{script}</script></div>'
    )


def _overlay(rgb: Matrix, background: Matrix) -> Image.Image:
    changed = (rgb != background).any(axis=2)
    indices = np.full(changed.shape, COLOURS, np.uint8)
    palette = [255] * 3 * (COLOURS + 1)
    if changed.any():
        strip = few_colours(rgb[changed][None], COLOURS)
        indices[changed] = np.asarray(strip)[0]
        used = (strip.getpalette() or [])[: 3 * COLOURS]
        palette[: len(used)] = used
    image = Image.fromarray(indices)
    image.putpalette(palette)
    image.info["transparency"] = COLOURS
    return image


def _control(control: Control) -> str:
    labels = [escape(label) for label in control.labels]
    name = f'aria-label="{escape(control.title)}"'
    if control.is_choice:
        options = "".join(
            f'<option value="{k}"{" selected" if k == control.start else ""}>{label}</option>'
            for k, label in enumerate(labels)
        )
        field = f"<select {name}>{options}</select>"
    else:
        field = (
            f'<input type="range" {name} min="0" max="{len(labels) - 1}" value="{control.start}">'
            f'<span class="mortutor-value">{labels[control.start]}</span>'
        )
    button = '<button type="button">Play</button>' if control.plays else ""
    title = f'<span class="mortutor-name">{escape(control.title)}</span>'
    return f'<div class="mortutor-control">{title}{field}{button}</div>'
