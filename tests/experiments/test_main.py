import json

import pytest

from experiments import __main__ as command
from experiments.harness.tables import read_csv
from experiments.registry import EXPERIMENTS


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_quick_run_writes_numbers_figures_and_the_machine(name, tmp_path):
    assert command.main([name, "--quick", "--out", str(tmp_path)]) == 0
    out = tmp_path / name
    tables, figures = list(out.glob("*.csv")), list(out.glob("*.pdf"))
    assert tables
    assert all(map(read_csv, tables))
    assert figures
    assert all(path.with_suffix(".png").is_file() for path in figures)
    assert json.loads((out / "machine.json").read_text())["quick"]


def test_a_missing_library_is_named_with_its_cure(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(command, "find_spec", lambda name: None if name == "matplotlib" else name)
    assert command.main(["all", "--out", str(tmp_path)]) == 2
    assert "need matplotlib: run pip install '.[experiments]'" in capsys.readouterr().err


def test_an_unknown_name_exits_2(capsys):
    with pytest.raises(SystemExit, match="2"):
        command.main(["octree"])
    assert "octree" in capsys.readouterr().err
