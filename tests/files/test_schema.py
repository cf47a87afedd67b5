import json
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from raytrace.files.schema import SCHEMA_FILE, scene_schema

SCHEMA = json.loads(SCHEMA_FILE.read_text(encoding="utf-8"))
FROZEN = Path(__file__).parent.parent / "frozen/v1/scene.toml"


def test_the_shipped_schema_is_current():
    assert json.loads(scene_schema()) == SCHEMA, "run `python -m raytrace.files.schema`"


@pytest.mark.parametrize("path", [FROZEN, SCHEMA_FILE.with_name("starter.toml")])
def test_scenes_satisfy_the_schema(path):
    Draft202012Validator.check_schema(SCHEMA)
    document = tomllib.loads(path.read_text(encoding="utf-8"))
    assert list(Draft202012Validator(SCHEMA).iter_errors(document)) == []


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("fov_y", "fov"), ('"courant"', '"sinc"'), ('type = "plane"', ""), ("0.25", "-1")],
)
def test_mistakes_do_not(right, wrong):
    document = tomllib.loads(FROZEN.read_text(encoding="utf-8").replace(right, wrong))
    assert not Draft202012Validator(SCHEMA).is_valid(document)
