import pytest

from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.text import read_text
from tests.mesh_files import png, write

TEXT = "# café 木\nsize = 1\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_form_reads_the_same(tmp_path, encoding, mark, newline):
    data = (mark + TEXT.replace("\n", newline)).encode(encoding)
    assert read_text(write(tmp_path / "a", data)) == TEXT


def test_a_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(RaytraceWarning, match="line 2 is not UTF-8"):
        assert read_text(write(tmp_path / "a", "a\n# 5 €".encode("cp1252"))) == "a\n# 5 €"


@pytest.mark.parametrize("data", [png([[1]]), TEXT.encode("utf-16")[:-1]])
def test_what_is_not_text_is_refused(tmp_path, data):
    with pytest.raises(InputError, match=r"scene\.toml: is not"):
        read_text(write(tmp_path / "scene.toml", data))
