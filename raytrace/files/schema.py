"""The JSON Schema of scene files, with which editors complete and check keys.

It is made from the scene classes. After changing them, run `python -m raytrace.files.schema`.
"""

import json
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from raytrace.scene.scene import Scene

SCHEMA_FILE = Path(__file__).with_name("scene.schema.json")


class _FilesOnly(GenerateJsonSchema):
    """Leaves out what only Python can give, such as a `Texture`, and says what files must."""

    ignored_warning_kinds = {"skipped-choice"}  # noqa: RUF012

    def dataclass_schema(self, schema: Any) -> JsonSchemaValue:
        return self.handle_invalid_for_json_schema(schema, "a mesh in memory")

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        table = super().model_schema(schema)
        kind = table["properties"].get("type", {})
        if kind.get("const", "perspective") != "perspective":
            del kind["default"]
            table["required"] = ["type", *table.get("required", [])]
        if kind.get("const") == "mesh":  # only Python can give arrays in its place
            table["properties"]["file"] = {"format": "path", "type": "string"}
            table["required"].append("file")
        return table


def scene_schema() -> str:
    """The text of the schema."""
    schema = Scene.model_json_schema(schema_generator=_FilesOnly)
    schema["properties"]["$schema"] = {"type": "string"}
    return json.dumps({"$schema": _FilesOnly.schema_dialect, **schema}, indent=1) + "\n"


if __name__ == "__main__":
    SCHEMA_FILE.write_text(scene_schema(), encoding="utf-8")
