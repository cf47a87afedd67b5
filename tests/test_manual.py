"""Every command and snippet in the manual runs, page by page and in order."""

import doctest
import re
import shlex
import shutil
from importlib import import_module

import pytest

from experiments.registry import EXPERIMENTS
from raytrace import cli
from tests.conftest import CHECKOUT

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_command(line):
    words = shlex.split(line.removeprefix("$ ").removeprefix("python run.py "), comments=True)
    if words[0] == "raytrace":
        assert cli.run(words[1:]) == 0, line
    else:  # CI runs these around the tests, which cannot run themselves
        assert f"python3 run.py {words[0]}" in (CHECKOUT / ".ci" / "run").read_text(), line


@each_page
def test_the_commands_and_snippets_run(page, tmp_path, monkeypatch):
    for folder in "scenes", "textures":
        shutil.copytree(CHECKOUT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if kind == "python":
            exec(block, names)
        elif kind == "console":
            for line in block.splitlines():
                run_command(line)
        elif kind == "toml":
            (tmp_path / "jobs.toml").write_text(block, "utf-8")
            run_command("raytrace batch jobs.toml -o listed --dry-run")
        else:
            assert kind == "text", f"a block of {kind!r} would not be run"


@each_page
def test_what_a_page_names_exists(page):
    text = page.read_text("utf-8")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", text):
        headings = re.findall(
            r"^#+ (.*)", (page.parent / (link or page.name)).read_text("utf-8"), re.M
        )
        anchors = [
            re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
        ]
        assert anchor in anchors, f"{link}#{anchor}"
    for path in re.findall(r"`(raytrace/[\w/.]+)`", text):
        assert (CHECKOUT / path).exists(), path
    for name in re.findall(r"(?:-m|run\.py) experiments ([a-z]+)", text):
        assert name in {*EXPERIMENTS, "all"}


@pytest.mark.parametrize(
    "path",
    [path for path in (CHECKOUT / "raytrace").rglob("*.py") if ">>>" in path.read_text("utf-8")],
    ids=lambda path: path.name,
)
def test_the_examples_in_docstrings(path):
    module = import_module(".".join(path.relative_to(CHECKOUT).with_suffix("").parts))
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
