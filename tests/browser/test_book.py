import pytest
from playwright.sync_api import expect

from tests.support import ROOT, missing

SITE = ROOT / "book" / "_build" / "html"
LECTURES = sorted(f"lectures/{path.stem}" for path in ROOT.glob("lectures/*.ipynb"))
OTHERS = [*ROOT.glob("book/*.md"), *ROOT.glob("exercises/*.ipynb")]
PAGES = LECTURES + sorted(f"{path.parent.name}/{path.stem}" for path in OTHERS)


def visit(page, name):
    """Open a page from disk with the network blocked. Return the list that collects its faults."""
    if not SITE.is_dir():
        missing("the book is not built: run make book")
    faults = []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.route("http*://**", lambda route: route.abort())
    page.goto((SITE / f"{name}.html").as_uri())
    page.evaluate("document.querySelectorAll('details.sd-dropdown').forEach(d => d.open = true)")
    page.evaluate("window.MathJax?.startup?.promise")
    return faults


@pytest.mark.parametrize("name", PAGES)
def test_page_works_offline(page, name):
    faults = visit(page, name)
    assert page.locator("mjx-merror").count() == 0
    assert page.locator(".math:not(:has(mjx-container))").count() == 0
    assert page.locator(".search-button-field:visible").count() == 1
    assert page.evaluate(
        "[...document.querySelectorAll('article img')].every(i => i.naturalWidth && i.alt)"
    )
    too_wide = """[...document.querySelectorAll('div.math')]
        .filter(m => m.querySelector('mjx-math').offsetWidth > m.clientWidth + 2)
        .map(m => m.textContent.slice(0, 60))"""
    assert page.evaluate(too_wide) == []
    assert (SITE / f"{name}.html").stat().st_size < 5e6
    assert faults == []


@pytest.mark.parametrize("name", LECTURES)
def test_sliders_move_by_keyboard_and_fit_a_phone(page, name):
    page.set_viewport_size({"width": 380, "height": 800})
    faults = visit(page, name)
    explorers = page.locator(".mortutor-explorer").all()
    assert len(explorers) >= 2
    for explorer in explorers:
        picture = explorer.locator("img")
        for slider in explorer.locator("input[type=range]").all():
            seen = set()
            for key in "Home", "ArrowRight", "End":
                slider.press(key)
                seen.add(picture.get_attribute("src"))
            assert len(seen) > 1
            slider.press("ArrowLeft")
        box = picture.bounding_box()
        assert box["x"] + box["width"] <= 380
    assert faults == []


def test_frames_stay_aligned_with_their_background_in_the_dark_theme(page):
    page.emulate_media(color_scheme="dark")
    visit(page, "lectures/06_balanced_truncation")
    picture = page.locator(".mortutor-explorer img").first
    expect(picture).to_have_css("background-origin", "content-box")
    expect(picture).to_have_css("padding", "0px")


def test_play_runs_to_the_last_frame(page):
    visit(page, "lectures/06_balanced_truncation")
    explorer = page.locator(".mortutor-explorer", has=page.locator("button")).first
    explorer.locator("button").click()
    expect(explorer.locator("input")).to_have_value("3")
    expect(explorer.locator("button")).to_have_text("Play")
