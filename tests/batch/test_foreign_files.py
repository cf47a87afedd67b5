"""A batch keeps the files that it did not write, even where it wants their names."""

from pathlib import Path

import pytest

from raytrace import RaytraceWarning, render_batch
from raytrace.cli import run
from tests.batch.helpers import records

pytestmark = pytest.mark.filterwarnings("error::raytrace.RaytraceWarning")


@pytest.fixture(autouse=True)
def _folder(project):
    Path("out").mkdir()


def test_the_sheet_takes_another_name(capsys):
    theirs = {"index.html": "<title>Contact sheet</title>", "index.raytrace.html": ""}
    for name, text in theirs.items():
        Path("out", name).write_text(text)
    for _ in range(2):
        assert run(["batch", "yard.toml", "-o", "out"]) == 0
        out, err = capsys.readouterr()
        assert out.endswith("index.raytrace-2.html\n")
        assert "index.html was not written by a batch" in err
    assert {name: Path("out", name).read_text() for name in theirs} == theirs
    assert len(list(Path("out").glob("*.html"))) == 3


@pytest.mark.parametrize(
    "content",
    [
        b'{"image": "a.png", "label": 3}\n',
        b'{"version": 7, "file": "a.png"}\n',
        b'{"version": 1, "output": "a.png"}',
        b"notes, with no end of line",
        b"\xff\xfe[\0]\0",
    ],
)
def test_a_foreign_manifest_is_set_aside(content):
    Path("out/manifest.kept.jsonl").write_bytes(b"earlier")
    Path("out/manifest.jsonl").write_bytes(content)
    with pytest.warns(RaytraceWarning, match=r"kept as manifest\.kept-2\.jsonl"):
        assert render_batch("yard.toml", "out").rendered == 1
    assert Path("out/manifest.kept-2.jsonl").read_bytes() == content
    assert Path("out/manifest.kept.jsonl").read_bytes() == b"earlier"
    assert render_batch("yard.toml", "out").skipped == 1


def test_records_that_someone_added_are_kept_in_a_copy():
    render_batch("yard.toml", "out")
    mixed = Path("out/manifest.jsonl").read_bytes() + b'{"note": "mine"}\n'
    Path("out/manifest.jsonl").write_bytes(mixed)
    with pytest.warns(RaytraceWarning, match="kept as"):
        assert render_batch("yard.toml", "out").skipped == 1
    assert (Path("out/manifest.kept.jsonl").read_bytes(), len(records())) == (mixed, 1)


@pytest.mark.parametrize("content", [b"", bytes(50), b'{"vers', b'{"version": 1, "output": "yard'])
def test_what_an_interrupted_batch_left_is_not_foreign(content):
    Path("out/manifest.jsonl").write_bytes(content)
    assert render_batch("yard.toml", "out").rendered == len(records()) == 1
