"""The example notebook runs in a real kernel, and what it shows is short and right."""

import base64

import numpy as np
import pytest

import raytrace
from raytrace.files.images import read_pixels
from tests.commands import PATIENCE
from tests.conftest import CHECKOUT


def test_the_tour_runs(tmp_path, monkeypatch):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(CHECKOUT))
    for variable in "IPYTHONDIR", "JUPYTER_DATA_DIR":  # or the user's own kernel might be started
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(CHECKOUT / "examples/tour.ipynb", as_version=4)
    nbclient.execute(notebook, timeout=PATIENCE)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    first, second, plot, movie = (
        o.data for o in outputs if "image/" in str(list(o.get("data", "")))
    )
    assert (first["text/plain"], second["text/plain"]) == (
        "<Frame 320×180>",
        "<Frame 320×180, depth, id>",
    )
    red, green, _ = read_pixels(base64.b64decode(second["image/png"]))[90, 160].tolist()
    assert red > 1.5 * green
    assert "image/png" in plot and "image/gif" in movie
    printed = "".join(output.get("text", "") for output in outputs)
    assert "12 rendered" in printed and "Warning" not in printed


def test_no_repr_prints_an_array():
    values = np.random.default_rng(0).random((300, 3))
    material = raytrace.Material(texture=raytrace.Texture(values))
    mesh = raytrace.Mesh(vertices=values, faces=np.arange(300).reshape(-1, 3), material=material)
    camera = raytrace.Camera(position=(0, 0, 3), look_at=(0, 0, 0))
    for value in material, mesh, raytrace.Scene(camera=camera, objects=[mesh] * 500):
        assert len(repr(value)) < 400 and len(str(value)) < 400
        assert "array" not in repr(value)
