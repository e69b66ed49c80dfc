import base64
import io
import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

import mortutor as mt
from mortutor.notebook.explorer_html import as_html
from mortutor.notebook.explorer_widgets import as_widget


@pytest.fixture
def ax():
    return plt.subplots(figsize=(3, 2))[1]


@pytest.fixture
def explorer(ax):
    @mt.explore(
        ax.figure,
        slope=[1, 2, 3],
        sign=["up", "<down>"],
        start={"slope": 2},
        play="slope",
        alt='a "line"',
    )
    def view(slope, sign):
        ax.plot([0, 1], [0.5, 0.5 + slope / (9 if sign == "up" else -9)])
        return f"{slope} {sign} </script>"

    return view


def test_every_position_has_its_own_picture_and_leaves_nothing(explorer, ax):
    frames = list(explorer.sweep())
    assert len({frame.pixels.tobytes() for frame in frames}) == 6
    assert not ax.lines
    assert ax.get_xlim() == (0, 1)


def test_a_frame_is_what_a_full_redraw_gives(ax):
    ax.loglog([1, 100], [1, 100])

    def view(height):
        ax.loglog([2, 50], [height, 5], "r")
        ax.bar([10], [3], color="k")
        ax.text(2, 50, "text")

    frame = mt.explore(ax.figure, height=[20, 1e6])(view).frame((0,))
    view(20)
    ax.figure.canvas.draw()
    assert np.mean(frame.pixels != np.asarray(ax.figure.canvas.buffer_rgba())[..., :3]) < 1e-3


def test_later_cells_do_not_reach_it(ax):
    notebook = {"ax": ax, "mt": mt, "np": np}
    cell = """
height, offsets = 0.5, np.zeros(2)
def helper(k): return [height * k + offset for offset in offsets]
@mt.explore(ax.figure, k=[1, 0.5])
def view(k): ax.plot([0, 1], helper(k))
"""
    exec(cell, notebook)
    before = notebook["view"].frame((1,))
    exec("height = 0.9; offsets += 0.2; ax = None; helper = None", notebook)
    assert np.array_equal(notebook["view"].frame((1,)).pixels, before.pixels)


def test_in_tests_a_fault_at_any_position_raises(ax, monkeypatch):
    monkeypatch.setenv("MORTUTOR_MODE", "test")
    with pytest.raises(ZeroDivisionError) as caught:
        mt.explore(ax.figure, a=[1, 2], b=[0, 3, 2])(lambda a, b: ax.axhline(1 / (a - b)) and None)
    assert "{'a': 2, 'b': 2}" in caught.value.__notes__[0]
    with pytest.raises(mt.InvalidArgumentError, match="never changes"):
        mt.explore(ax.figure, a=[1, 2])(lambda a: "caption")
    rng = np.random.default_rng(0)
    with pytest.raises(mt.InvalidArgumentError, match="two different frames"):
        mt.explore(ax.figure, a=[1, 2])(lambda a: ax.axhline(rng.random()) and None)


def test_widgets(explorer):
    row, choice, picture, caption = as_widget(explorer).children
    slider, player = row.children
    assert "2 up &lt;/script&gt;" in caption.value
    first = picture.value
    player.value, choice.index = 2, 1
    assert slider.label == "3"
    assert "3 &lt;down&gt;" in caption.value
    assert picture.value != first


def test_widgets_draw_one_step_ahead_and_nothing_twice(ax):
    drawn = []
    slider, _, caption = as_widget(
        mt.explore(ax.figure, k=range(9))(lambda k: drawn.append(k) or f"at {k}")
    ).children
    for slider.index in 1, 2, 6, 1:
        assert f"at {slider.index}" in caption.value
    assert drawn == [0, 1, 2, 3, 6]


def test_widgets_show_an_error_instead_of_hiding_it(ax):
    slider, _, caption = as_widget(mt.explore(ax.figure, k=[1, 0])(lambda k: str(1 / k))).children
    slider.index = 1
    assert "ZeroDivisionError" in caption.value


def test_html_holds_every_frame_and_keeps_text_as_text(explorer):
    html = as_html(explorer)
    assert html.count("</script>") == 2
    assert "<down>" not in html
    assert 'alt="a &quot;line&quot;"' in html
    frames = json.loads(re.search('json">(.*?)</script>', html)[1])["frames"]
    assert len(frames) == 6

    def decoded(url):
        return Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))).convert("RGBA")

    seen = Image.alpha_composite(
        decoded(re.search(r"url\((.*?)\)", html)[1]), decoded(frames[3][0])
    )
    assert abs(np.asarray(seen)[..., :3].astype(int) - explorer.frame((1, 1)).pixels).max() < 40


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs a control"),
        ({"k": []}, "k is"),
        ({"k": 3}, "k is 3"),
        ({"k": [1], "play": "j"}, "'j' is no control"),
        ({"k": [1], "start": {"k": 2}}, "not one of its values"),
    ],
)
def test_bad_controls(ax, arguments, message):
    with pytest.raises(mt.InvalidArgumentError, match=message):
        mt.explore(ax.figure, **arguments)


def test_axes_are_no_figure(ax):
    with pytest.raises(mt.InvalidArgumentError, match=r"ax\.figure"):
        mt.explore(ax, k=[1])
