"""A TOML key that is too deep is refused before the parser, whose cost is its square, sees it."""

from unittest import mock

import pytest

from raytrace.errors import InputError
from raytrace.files.documents import read_document


@pytest.mark.parametrize(
    "line", ["{}=1", "[{}]", "[[{}]]", "x = {{ {} = 1 }}", 'x = """\n"""\n{}=1']
)
@pytest.mark.parametrize("part", ["a.", "1 .\t", '"a.\\"#".', "''.", "-_."])
def test_a_deep_key_is_not_parsed(tmp_path, line, part):
    (tmp_path / "a.toml").write_text(line.format(30_000 * part + "z"))
    unparsed = mock.patch("tomllib.loads", side_effect=AssertionError)
    with unparsed, pytest.raises(InputError, match="nested past the limit of 32"):
        read_document(tmp_path / "a.toml")


@pytest.mark.parametrize(
    "text",
    [
        'x = "{}"',
        "x = '{}'",
        'x = """\n"\n{}"""',
        "x = '''\n'\n{}'''",
        "x = 1 # {}",
        "x = [{floats}]",
    ],
)
def test_dots_that_are_not_in_a_key_do_not_count(tmp_path, text):
    (tmp_path / "a.toml").write_text(text.format(99 * "a.", floats=99 * "1.5, "))
    assert list(read_document(tmp_path / "a.toml")) == ["x"]
