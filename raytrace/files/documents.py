"""Read a TOML or JSON file as plain tables and lists. Scene files and job files start here."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from raytrace.errors import InputError
from raytrace.files.text import read_text
from raytrace.limits import MAX_DOCUMENT_DEPTH
from raytrace.scene.faults import FieldError, blame, show, under
from raytrace.scene.scene import check_version

TOO_DEEP = f"lists and tables are nested past the limit of {MAX_DOCUMENT_DEPTH}"

# A comment or a string, so that quotes inside either are passed over
_TOKEN = re.compile(r"""#.*|'[^'\n]*'|"(?:[^"\\\n]|\\.)*+"?""")
_FILE_NAME = re.compile(r'".*\.\w{2,4}"')
_TOML_TEXT = re.compile(
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"*' + r"|'''(?:[^']|'(?!''))*+'*|" + _TOKEN.pattern
)
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_DOCUMENT_DEPTH + 1}}}")
_BACKSLASH = re.compile(r'\\([\\"/]|u[0-9a-fA-F]{4}|U00[0-9a-fA-F]{6})?')


def read_document(path: Path) -> dict[str, Any]:
    """The file's top table, with its `version` checked before any other key is looked at."""
    with blame(path):
        text = read_text(path)
        if not text.strip():
            raise InputError("the file is empty")
        document = _parse(text, path.suffix.lower() == ".json" or text.lstrip().startswith("{"))
        if not isinstance(document, dict):
            raise InputError(f"expected a table of keys, got {show(document)}")
        _check_depth(document)
        with under("version"):
            check_version(document.get("version", 1))
    document.pop("$schema", None)  # where an editor finds the JSON Schema
    return document


def _parse(text: str, is_json: bool) -> Any:
    text = _TOKEN.sub(_keep_backslashes, text) if "\\" in text else text
    if not is_json:
        _check_keys(text)
    try:
        return json.loads(text, object_pairs_hook=_table) if is_json else tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except InputError:
        raise
    except ValueError as error:
        language = "JSON" if is_json else "TOML"
        raise InputError(f"not valid {language}: {error}{_quote_line(text, error)}") from None


def _check_keys(text: str) -> None:
    """Refuse a TOML key such as a.a.a.…, on which the parser spends the square of its length."""
    if _DEEP_KEY.search(_TOML_TEXT.sub("x", text)):
        raise InputError(TOO_DEEP)


def _keep_backslashes(token: re.Match[str]) -> str:
    r"""Read "maps\brick.png" as the path that was meant, not as "maps", backspace, "rick.png"."""
    if not _FILE_NAME.fullmatch(token[0]):
        return token[0]
    return _BACKSLASH.sub(lambda escape: escape[0] if escape[1] else "\\\\", token[0])


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object. As in TOML, a key that is given twice is an error."""
    table = {}
    for key, value in pairs:
        if key in table:
            raise FieldError((key,), "is given twice")
        table[key] = value
    return table


def _quote_line(text: str, error: ValueError) -> str:
    """The line that a parser's message points to, which shows the key."""
    lines = text.split("\n")
    found = re.search(r"line (\d+)", str(error))
    line = lines[int(found[1]) - 1] if found else lines[-1]
    return f", in {show(line.strip())}" if line.strip() else ""


def _check_depth(document: dict[str, Any]) -> None:
    level: list[Any] = [document]
    for _ in range(MAX_DOCUMENT_DEPTH):
        contents = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for items in contents for item in items if isinstance(item, dict | list)]
    if level:
        raise InputError(TOO_DEEP)
