from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest

from raytrace import Frame, Job, read_image, render_batch
from raytrace.batch.previews import encode_preview
from raytrace.files.images import read_pixels


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.path, self.tags, self.links, self.text = Path(path), [], [], ""
        self.feed(self.path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        for name, value in attributes:
            assert not name.startswith("on")
            if name in ("href", "src") and not value.startswith("#"):
                assert ":" not in value  # which would make it another scheme's address
                self.links.append((tag, self.path.parent / unquote(value.partition("#")[0])))

    def handle_data(self, text):
        self.text += text


def test_names_stay_text_and_links_lead_to_their_files():
    name, label = "javascript:a' onx='é #?%41&amp;.png", '"><script>alert(1)</script>'
    render_batch(Job(scene="yard.toml", output=name, set={"objects.0.name": label}), "out")
    page = Page("out/index.html")
    assert "script" not in page.tags
    assert name in page.text
    assert label in page.text
    assert {path.name for _, path in page.links} == {name, "manifest.jsonl"}


def test_pages_show_every_image_once_and_none_is_left_over(monkeypatch):
    job = Job(scene="yard.toml", output="{index}.npy", turntable={"frames": 11})
    monkeypatch.setattr("raytrace.batch.sheet.PER_PAGE", 5)
    render_batch(job, "out")
    pages = [Page(path) for path in ["out/index.html", *sorted(Path("out").glob("*/*.html"))]]
    links = [link for page in pages for link in page.links]
    assert len(pages) == 3
    assert all(path.is_file() for _, path in links)
    assert [path.name for _, path in links if path.suffix == ".npy"] == [
        f"{index}.npy" for index in range(11)
    ]
    previews = {path.resolve() for tag, path in links if tag == "img"}
    assert [read_image(path).shape for path in previews] == [(16, 24, 4)] * 11

    monkeypatch.setattr("raytrace.batch.sheet.PER_PAGE", 6)
    render_batch(job, "out")
    assert [path.name for path in Path("out").glob("*/*.html")] == ["page-2.html"]


@pytest.mark.parametrize("shape", [(3, 5), (16_000, 1), (200, 300)])
@pytest.mark.parametrize("transparent", [False, True])
def test_a_preview_has_the_pixels_of_the_frames_png(shape, transparent):
    random = np.random.default_rng(0).random((*shape, 4), np.float32)
    frame = Frame(random[..., :3], random[..., 3], transparent)
    frame.save("frame.png")
    assert np.array_equal(read_pixels(encode_preview(frame)), read_pixels(Path("frame.png")))
