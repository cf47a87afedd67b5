"""The contact sheet: static pages, with no script, that show each image and its settings."""

import json
import math
import os
import re
from collections.abc import Iterator
from html import escape
from importlib.resources import files
from itertools import islice
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import quote

from raytrace.batch.names import INDEX, MANIFEST, SHEET
from raytrace.batch.records import Record
from raytrace.files.atomic import atomic_write

PER_PAGE = 120
ZOOM_WIDTH = 1280  # an image is enlarged by the least whole factor that makes it this wide or tall
NEARBY_PAGES = 3


def write_sheet(folder: Path, records: Iterator[Record], count: int) -> None:
    """Write `index.html` and the pages after it, for `count` records."""
    template = Template((files("raytrace.batch") / "sheet.html").read_text(encoding="utf-8"))
    pages = max(math.ceil(count / PER_PAGE), 1)
    for page in range(1, pages + 1):
        root = "" if page == 1 else "../"
        cards = (_card(record, n, root) for n, record in enumerate(islice(records, PER_PAGE)))
        text = template.substitute(
            count="1 image" if count == 1 else f"{count:,} images",
            manifest=root + MANIFEST,
            links=_links(page, pages, root),
            cards="\n".join(cards),
        )
        path = folder / _page_name(page)
        path.parent.mkdir(exist_ok=True)
        with atomic_write(path) as file:
            file.write(text.encode(errors="replace"))
    for path in (folder / SHEET).glob("page-*.html"):
        if (number := re.fullmatch(r"page-(\d+)", path.stem)) and int(number[1]) > pages:
            path.unlink()


def _page_name(page: int) -> str:
    return INDEX if page == 1 else f"{SHEET}/page-{page}.html"


def _links(page: int, pages: int, root: str) -> str:
    """Links to the pages nearby, those 10, 100 and so on away, and the first and last."""
    if pages == 1:
        return ""
    steps = [*range(NEARBY_PAGES + 1), *(10**power for power in range(1, len(str(pages))))]
    shown = {1, pages, *(page + step for step in steps), *(page - step for step in steps)}
    return " ".join(
        f"<b>{other}</b>" if other == page else f'<a href="{root}{_page_name(other)}">{other}</a>'
        for other in sorted(shown)
        if 1 <= other <= pages
    )


def _card(record: Record, number: int, root: str) -> str:
    name, settings = escape(record["output"]), record["settings"]
    source = _url(record.get("preview") or record["output"], root)
    width, height = settings["size"]
    zoom = max(math.ceil(ZOOM_WIDTH / max(width, height)), 2)
    rows = {"scene": Path(record["scene"]).name, **record["changes"]}
    rows["settings"] = _summary(settings)
    if share := record.get("approximate_share"):
        rows["approximate"] = f"{100 * share:.3g}% of pixels"
    terms = "".join(f"<dt>{escape(key)}<dd>{escape(_text(value))}" for key, value in rows.items())
    return (
        f'<figure><a class="thumb" href="#zoom-{number}">'
        f'<img src="{source}" alt="{name}" loading="lazy"></a>'
        f'<figcaption><a href="{_url(record["output"], root)}">{name}</a><dl>{terms}</dl>'
        f'</figcaption><a class="zoom" id="zoom-{number}" href="#closed">'
        f"<span>{name}, ×{zoom}. Click to close.</span>"
        f'<img src="{source}" alt="" width="{width * zoom}" height="{height * zoom}" '
        'loading="lazy"></a></figure>'
    )


def _summary(settings: dict[str, Any]) -> str:
    """Such as `640×360, tracer, filter box, method auto`, without what is off or usual."""
    words = ["{}×{}".format(*settings["size"]), str(settings.get("renderer"))]
    for key, value in settings.items():
        if key not in ("size", "renderer") and value is not False and value != []:
            words.append(key if value is True else f"{key} {_text(value)}")
    return ", ".join(word for word in words if word != "bits 8")


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _url(name: str, root: str) -> str:
    return root + quote(os.fsencode(name))
