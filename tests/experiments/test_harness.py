import numpy as np
import pytest
from PIL import Image

from experiments.harness.figures import figure, show_image
from experiments.harness.measure import IDENTICAL, psnr, warm_time
from experiments.harness.tables import Claim, column, read_csv, report_claims, write_csv


def test_csv_gives_back_numbers_text_and_gaps(tmp_path):
    rows = [{"name": 'a, "b"', "count": np.int64(3)}, {"name": "c", "time_ms": np.float64(0.25)}]
    assert write_csv(tmp_path / "table.csv", rows) == [
        {"name": 'a, "b"', "count": 3, "time_ms": None},
        {"name": "c", "count": None, "time_ms": 0.25},
    ]


def test_claims_are_printed_and_written(tmp_path, capsys):
    claims = [Claim("speed", "9×", "2×", holds) for holds in (np.True_, False, None)]
    report_claims(tmp_path, claims)
    assert column(read_csv(tmp_path / "claims.csv"), "holds") == ["yes", "no", "not tested"]
    assert "| speed | 9×        | 2×       | no " in capsys.readouterr().out


def test_the_warm_up_comes_before_the_timed_calls():
    calls = []
    warm_time(lambda: calls.append("work"), warm_up=lambda: calls.append("warm"), budget=0)
    assert calls == ["warm", "work"]


def test_psnr_of_known_errors():
    assert psnr([0.51, 0.49], [0.5, 0.5]) == pytest.approx(40)
    assert psnr([1], [1]) == pytest.approx(IDENTICAL)


def test_a_figure_is_written_twice_and_shows_linear_light_as_srgb(tmp_path):
    with figure(tmp_path / "grey-0.5") as axes:
        show_image(axes, np.full((2, 2), 0.5))
    with Image.open(tmp_path / "grey-0.5.png") as image:
        assert image.getpixel((image.width // 2, image.height // 2))[0] == 188
    assert (tmp_path / "grey-0.5.pdf").read_bytes().startswith(b"%PDF")
