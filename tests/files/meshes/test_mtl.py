import numpy as np
import pytest

from raytrace.errors import RaytraceWarning
from tests.mesh_files import SQUARE_FACE, SQUARE_OBJ, png, read_back, write

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def dressed(tmp_path):
    """The square, with a material made of the given lines."""
    write(tmp_path / "maps" / "Red wall-s 2.png", png([[[255, 0, 0]]]))
    write(tmp_path / "holes.png", png([[0, 255]]))

    def read(lines, library="my things.mtl"):
        write(tmp_path / "my things.mtl", f"newmtl\tMaterial #1 \n{lines}")
        text = f"mtllib {library}\nusemtl Material #1\n{SQUARE_OBJ}{SQUARE_FACE}"
        return read_back(tmp_path / "a.obj", text).parts[0]

    return read


@pytest.mark.parametrize(
    "statement",
    [
        "map_Kd maps/Red wall-s 2.png",
        "MAP_KD\t.\\MAPS\\red wall-s 2.PNG  ",
        'map_Kd "maps/Red wall-s 2.png" # bricks',
        "map_Kd C:\\Users\\me\\maps\\Red wall-s 2.png",
        "map_Kd -blendu on -mm 0 1 -o 0 maps/Red wall-s 2.png -bm 2",
        "Kd 0 0 0\nmap_Kd maps/Red wall-s 2.png",
    ],
)
def test_a_map_is_found_however_it_is_named(dressed, statement):
    surface = dressed(statement).surface
    assert surface.texture.array.tolist() == [[[255, 0, 0]]]
    assert surface.color == (1, 1, 1)


def test_map_options_place_the_texture(dressed):
    part = dressed("map_Kd -s 2 3 1 -o -0.5 .25 -clamp on holes.png")
    np.testing.assert_array_equal(part.uv, part.positions[:, :2] * (2, 3) + (-0.5, 0.25))
    assert part.surface.texture.wrap == ("clamp", "clamp")


def test_roughness_and_metalness_maps_are_packed_and_normals_have_their_own_place(dressed):
    lines = "Pm 0.5\nmap_Pr holes.png\nmap_Pm -imfchan g maps/Red wall-s 2.png\n"
    part = dressed(lines + "norm -bm 2 -s 3 3 holes.png")
    surface = part.surface
    assert (surface.roughness, surface.metallic, surface.normal_scale) == (1, 0.5, 2)
    assert surface.metallic_roughness_texture.array[0, :, 1:].tolist() == [[0, 0], [65535, 0]]
    assert {texture.colorspace for texture in surface.textures()} == {"linear"}
    np.testing.assert_array_equal(part.normal_uv, 3 * part.uv_of("metallic_roughness_texture"))


def test_a_material_file_outside_the_folder_must_be_named_as_one(tmp_path):
    write(tmp_path / "notes", "newmtl m\nKd 1 0 0")
    with pytest.warns(RaytraceWarning, match="notes is outside the model's folder"):
        model = read_back(tmp_path / "in" / "a.obj", f"mtllib ../notes\n{SQUARE_OBJ}{SQUARE_FACE}")
    assert model.parts[0].surface.color == (0.8, 0.8, 0.8)


def test_a_cutout_becomes_the_textures_alpha(dressed):
    surface = dressed("d 0\nmap_Kd maps/Red wall-s 2.png\nmap_d holes.png").surface
    assert surface.texture.array.tolist() == [[[255, 0, 0, 0], [255, 0, 0, 255]]]
    assert surface.opacity == 1


def test_a_colour_map_with_no_alpha_does_not_cut_itself_out(dressed, tmp_path):
    write(tmp_path / "leaf.png", png([[[0, 200, 0], [90, 0, 0]]]))
    surface = dressed("map_Kd leaf.png\nmap_d leaf.png").surface
    assert surface.texture.array.tolist() == [[[0, 200, 0], [90, 0, 0]]]


@pytest.mark.parametrize(
    "mask",
    [
        [[0, 0, 0, 255], [255, 255, 255, 255]],
        [[0, 255], [255, 255]],
        [[9, 9, 9, 0], [9, 9, 9, 255]],
    ],
    ids=["opaque RGBA", "opaque grey", "in its alpha"],
)
def test_a_cutout_is_in_its_grey_unless_it_has_transparency(dressed, tmp_path, mask):
    write(tmp_path / "mask.png", png([mask]))
    assert dressed("map_d mask.png").surface.texture.array[0, :, -1].tolist() == [0, 255]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("Kd 0.5 # grey", {"color": (0.5, 0.5, 0.5)}),
        ("Kd 0,5 1 0", {"color": (0.5, 1, 0)}),
        ("Ke 2 1 0", {"emission": (2, 1, 0)}),
        ("d 0.25\nTr 0.5", {"opacity": 0.25}),
        ("Tr 0.25", {"opacity": 0.75}),
        ("Tr 1", {"opacity": 1}),
        ("Ks 0.5 0.5 0.5\nNs 90", {"specular": 0.04, "shininess": 90}),
        ("Ks 1 1 1\nNs 0", {"specular": 0}),
        ("Kd 0 0 0\nKs 1 1 0\nillum 5", {"type": "mirror", "color": (1, 1, 0)}),
        ("Kd 1 0 0\nKs 1 1 1\nillum 3", {"type": "diffuse"}),
        ("Pr 0.25\nPm 1\nKs 1 1 1\nNs 9", {"roughness": 0.25, "metallic": 1, "specular": 0}),
        ("Pm 0.5\nNs 510", {"type": "pbr", "roughness": 0.25, "metallic": 0.5}),
        ("Kd 0 0 0\nNi 1.3\nillum 7", {"type": "glass", "ior": 1.3}),
    ],
)
def test_statements_set_the_surface(dressed, lines, expected):
    surface = dressed(lines).surface
    assert {name: getattr(surface, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("lines", "library", "message"),
    [
        ("map_Kd -o 0.1 gone.jpg", "my things.mtl", r"the texture gone\.jpg is missing"),
        ("map_Kd a.obj", "my things.mtl", r"a texture is left out: .*a\.obj"),
        ("map_Kd https://example.invalid/a.png", "my things.mtl", "is a URL"),
        ("Kd red", "my things.mtl", "cannot read `kd red`"),
        ("bump holes.png", "my things.mtl", "not drawn: bump"),
        ("d 0", "my things.mtl", "invisible"),
        ("", "gone.mtl", r"the material file gone\.mtl is missing"),
        ("", "gone.mtl my things.mtl", r"the material file gone\.mtl is missing"),
    ],
)
def test_what_is_missing_is_named_once_and_the_mesh_loads(dressed, lines, library, message):
    with pytest.warns(RaytraceWarning, match=message) as caught:
        assert len(dressed(lines, library).faces) == 2
    assert len(caught) == 1


def test_faces_are_grouped_by_material(tmp_path):
    write(tmp_path / "r.mtl", "newmtl red\nKd 1 0 0")
    write(tmp_path / "g.mtl", "newmtl Green\nKd 0 1 0")
    uses = "".join(f"usemtl {name}\nf 1 2 3\n" for name in ("red", "green", "red", "blue"))
    with pytest.warns(RaytraceWarning, match="no material file defines blue"):
        model = read_back(tmp_path / "a.obj", f"mtllib r.mtl g.mtl\n{SQUARE_OBJ}f 1 2 4\n{uses}")
    found = [(part.surface.color[:2], len(part.faces)) for part in model.parts]
    assert found == [((0.8, 0.8), 1), ((1, 0), 2), ((0, 1), 1), ((0.8, 0.8), 1)]
