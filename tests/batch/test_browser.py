"""The contact sheet in a real Chromium, opened from the disk as a user would."""

import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from raytrace import Job, render_batch
from raytrace.files.images import read_pixels

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--force-color-profile=srgb",
]

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")


@pytest.fixture
def page():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        yield browser.new_page(viewport={"width": 1400, "height": 1000})
        browser.close()


def thumbnail_widths(page):
    script = "images => Promise.all(images.map(i => i.decode().then(() => i.naturalWidth)))"
    return page.locator(".thumb img").evaluate_all(script)


def test_the_sheet_shows_enlarges_and_turns_its_pages(page, monkeypatch):
    name, label = "a' é #?%41&amp;.png", '"><img src=x onerror=alert(1)>'
    odd = Job(scene="yard.toml", output=name, set={"objects.0.name": label})
    linear = Job(scene="yard.toml", output="views/{index}.exr", turntable={"frames": 4})
    monkeypatch.setattr("raytrace.batch.sheet.PER_PAGE", 3)
    sheet = render_batch([odd, linear], "out").sheet.absolute()
    requests = []
    page.on("request", lambda request: requests.append(request.url))

    page.goto(sheet.as_uri())
    assert thumbnail_widths(page) == [24] * 3
    assert name in page.inner_text("figure")
    assert label in page.inner_text("figure")

    # A click shows each pixel as a square of its own colour, and another click closes that.
    zoom = page.locator(".zoom img").first
    assert not zoom.is_visible()
    page.click(".thumb")
    shown = np.asarray(Image.open(io.BytesIO(zoom.screenshot())).convert("RGB"))
    factor = shown.shape[1] // 24
    for offset in 2, factor - 3:
        assert np.array_equal(
            shown[offset::factor, offset::factor][:16], read_pixels(Path("out", name))
        )
    zoom.click()
    assert not zoom.is_visible()

    page.click("nav a")
    page.wait_for_url("**/page-2.html")
    assert thumbnail_widths(page) == [24] * 2
    assert all(url.startswith(sheet.parent.as_uri()) for url in requests)
