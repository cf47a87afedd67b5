"""The contact sheet: static pages, with no script, that show each image and its settings."""

import json
import math
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from html import escape
from importlib.resources import files
from itertools import chain, islice
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import quote

from raytrace.batch.names import INDEX, MANIFEST, SHEET, other_names
from raytrace.batch.records import Record
from raytrace.errors import RaytraceWarning
from raytrace.files.atomic import atomic_write

PER_PAGE = 120
ZOOM_WIDTH = 1280  # an image is enlarged by the least whole factor that makes it this wide or tall
NEARBY_PAGES = 3


def write_sheet(folder: Path, records: Iterator[Record], count: int, movies: list[str]) -> Path:
    """Write `index.html` and the pages after it, for `count` records, and return the first."""
    template = Template((files("raytrace.batch") / "sheet.html").read_text(encoding="utf-8"))
    opening = template.template.partition("<style>")[0].encode()  # the same in every release
    index = _index_name(folder, opening)
    pages = max(math.ceil(count / PER_PAGE), 1)
    for page in range(1, pages + 1):
        root = "" if page == 1 else "../"
        cards = (_card(record, n, root) for n, record in enumerate(islice(records, PER_PAGE)))
        text = template.substitute(
            count="1 image" if count == 1 else f"{count:,} images",
            manifest=root + MANIFEST,
            movies=" ".join(f'<a href="{_url(name, root)}">{escape(name)}</a>' for name in movies),
            links=_links(page, pages, root, index),
            cards="\n".join(cards),
        )
        path = folder / _page_name(page, index)
        path.parent.mkdir(exist_ok=True)
        with atomic_write(path) as file:
            file.write(text.encode(errors="replace"))
    for path in (folder / SHEET).glob("page-*.html"):
        if (number := re.fullmatch(r"page-(\d+)", path.stem)) and int(number[1]) > pages:
            path.unlink()
    return folder / index


def _index_name(folder: Path, opening: bytes) -> str:
    """`index.html`, unless that is someone else's file."""
    names = chain([INDEX], other_names(INDEX, "raytrace"))
    name = next(name for name in names if _is_free(folder / name, opening))
    if name != INDEX:
        message = f"{folder / INDEX} was not written by a batch, so the contact sheet is {name}"
        warnings.warn(message, RaytraceWarning, stacklevel=1)
    return name


def _is_free(path: Path, opening: bytes) -> bool:
    """Whether there is no such file, or it is an earlier sheet."""
    if not path.is_file():
        return not os.path.lexists(path)
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(opening)) == opening
    return False


def _page_name(page: int, index: str) -> str:
    return index if page == 1 else f"{SHEET}/page-{page}.html"


def _links(page: int, pages: int, root: str, index: str) -> str:
    """Links to the pages nearby, those 10, 100 and so on away, and the first and last."""
    if pages == 1:
        return ""
    steps = [*range(NEARBY_PAGES + 1), *(10**power for power in range(1, len(str(pages))))]
    shown = {1, pages, *(page + step for step in steps), *(page - step for step in steps)}
    return " ".join(
        f"<b>{other}</b>"
        if other == page
        else f'<a href="{root}{_page_name(other, index)}">{other}</a>'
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
    if isinstance(error := record.get("error"), float | int):
        rows["error"] = f"{error:.2g} RMS, estimated"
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
