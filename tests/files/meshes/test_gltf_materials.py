import math
from pathlib import Path

import numpy as np
import pytest

from raytrace.errors import RaytraceWarning
from raytrace.files.meshes import read_model
from tests.mesh_files import Gltf, area, write

pytestmark = pytest.mark.filterwarnings("error")

FIRST = {"index": 0}
FADE = [[[9, 9, 9, 0], [9, 9, 9, 100], [9, 9, 9, 200]]]


def material(pbr=(), **keys):
    return [{"pbrMetallicRoughness": {"metallicFactor": 0, **dict(pbr)}, **keys}]


def extended(pbr=(), **extensions):
    return material(pbr, extensions={f"KHR_materials_{k}": v for k, v in extensions.items()})


def surface_of(folder, materials, pixels=FADE):
    return Gltf(materials=materials).texture(pixels).read(folder).parts[0].surface


@pytest.mark.parametrize(
    ("keys", "channels", "opacity", "vertices", "cutoff"),
    [
        ({"alphaCutoff": 0.3}, 3, 1, 1, 0),
        ({"alphaMode": "BLEND"}, 4, 0.5, 0.25, 0),
        ({"alphaMode": "MASK", "alphaCutoff": 0.3}, 4, 0.5, 0.25, 0.3),
        ({"alphaMode": "MASK", "alphaCutoff": 0}, 3, 1, 1, 0),
    ],
)
def test_alpha_modes(tmp_path, keys, channels, opacity, vertices, cutoff):
    pbr = {"baseColorTexture": FIRST, "baseColorFactor": [1, 1, 1, 0.5]}
    gltf = Gltf(materials=material(pbr, **keys)).texture(FADE)
    gltf.attributes["COLOR_0"] = gltf.accessor([[0.5, 0, 0, 0.25]] * 4)
    (part,) = gltf.read(tmp_path).parts
    assert (part.surface.texture.array.shape[2], part.surface.cutoff) == (channels, cutoff)
    assert (part.surface.opacity, part.colors[0].tolist()) == (opacity, [0.5, 0, 0, vertices])


@pytest.mark.parametrize(("alpha", "opacity"), [(0.4, 0), (0.5, 1)])
def test_an_even_mask_is_all_there_or_all_gone(tmp_path, alpha, opacity):
    surface = surface_of(
        tmp_path, material({"baseColorFactor": [1, 1, 1, alpha]}, alphaMode="MASK")
    )
    assert (surface.opacity, surface.cutoff) == (opacity, 0)


def test_samplers_transforms_and_second_uv_sets(tmp_path):
    transform = {"offset": [0.5, 0], "rotation": math.pi / 2, "scale": [2, 3]}
    pbr = {"baseColorTexture": {"index": 0, "extensions": {"KHR_texture_transform": transform}}}
    glow = {"emissiveTexture": {"index": 0, "texCoord": 1}, "emissiveFactor": [1, 0.5, 0]}
    strength = {"KHR_materials_emissive_strength": {"emissiveStrength": 4}}
    gltf = Gltf(materials=material(pbr, **glow, extensions=strength))
    gltf.texture(FADE, wrapS=33071, wrapT=33648, magFilter=9728)
    gltf.attributes["TEXCOORD_1"] = gltf.accessor([[0.25, 0.25]] * 4)
    (part,) = gltf.read(tmp_path).parts
    np.testing.assert_allclose(part.uv, [[3.5, 1], [3.5, 3], [0.5, 3], [0.5, 1]], atol=1e-12)
    assert part.emission_uv.tolist() == [[0.25, 0.75]] * 4
    assert (part.surface.texture.wrap, part.surface.texture.magnify) == (
        ("clamp", "mirror"),
        "nearest",
    )
    assert part.surface.emission == (4, 2, 0)
    assert part.surface.emission_texture is part.surface.texture


def test_a_missing_image_is_named(tmp_path):
    gltf = Gltf(materials=material({"baseColorTexture": {"index": 0}})).texture(FADE)
    gltf.tree["images"] = [{"uri": "my%20map.png"}]
    with pytest.warns(RaytraceWarning, match=r"my map\.png is missing"):
        assert area(gltf.read(tmp_path).parts) == 1


def test_a_damaged_embedded_image_does_not_stop_the_mesh(tmp_path):
    gltf = Gltf(materials=material({"baseColorTexture": {"index": 0}})).texture(FADE)
    gltf.tree["images"] = [{"uri": "data:image/png;base64,A"}]
    with pytest.warns(RaytraceWarning, match=r"left out: images\[0\]: .*base64"):
        (part,) = gltf.read(tmp_path).parts
    assert part.surface.texture is None


CLEAR, SMOOTH = {"transmissionFactor": 1}, {"roughnessFactor": 0}
BLUE = {"thicknessFactor": 1, "attenuationColor": [math.exp(-4), 1, 1], "attenuationDistance": 2}
MATTE = {"diffuseFactor": [0, 0.96, 0, 1], "specularFactor": [0, 0, 0], "glossinessFactor": 0.75}
GOLD = {"diffuseFactor": [0, 0, 0, 1], "specularFactor": [1, 0.8, 0.3]}


@pytest.mark.parametrize(
    ("materials", "expected"),
    [
        ([{}], {"type": "diffuse", "color": (1, 1, 1), "one_sided": True}),
        (material({"roughnessFactor": 0.2}), {"type": "pbr", "metallic": 0, "roughness": 0.2}),
        (material(doubleSided=True), {"one_sided": False}),
        (extended(unlit={}), {"type": "unlit"}),
        (extended(ior={"ior": 1.3}), {"type": "pbr", "ior": 1.3}),
        (
            extended(pbrSpecularGlossiness=MATTE),
            {"color": (0, 1, 0), "metallic": 0, "roughness": 0.25},
        ),
        (extended(pbrSpecularGlossiness=GOLD), {"color": (1, 0.8, 0.3), "metallic": 1}),
        (
            extended(SMOOTH, transmission=CLEAR, volume=BLUE),
            {"type": "glass", "absorption": (2, 0, 0), "thin_walled": False, "one_sided": False},
        ),
        (
            extended(SMOOTH, transmission={"transmissionFactor": 0.4}),
            {"type": "glass", "transmission": 0.4, "thin_walled": True, "opacity": 1},
        ),
        (extended({"metallicFactor": 1}, transmission=CLEAR), {"type": "pbr"}),
    ],
)
def test_materials_set_the_surface(tmp_path, materials, expected):
    surface = surface_of(tmp_path, materials)
    for name, value in expected.items():
        assert getattr(surface, name) == pytest.approx(value, abs=1e-4)


def test_a_primitive_without_a_material_has_the_default_one(tmp_path):
    assert Gltf().read(tmp_path).parts[0].surface == surface_of(tmp_path, [{}])


def test_data_maps_are_linear_and_opaque_and_have_their_own_coordinates(tmp_path):
    moved = {"extensions": {"KHR_texture_transform": {"offset": [2, 0]}}}
    clear = {"KHR_materials_transmission": CLEAR | {"transmissionTexture": FIRST | moved}}
    materials = material(
        {"metallicRoughnessTexture": FIRST},
        normalTexture=FIRST | {"scale": 2},
        occlusionTexture=FIRST | {"texCoord": 1, "strength": 0.5},
        extensions=clear,
    )
    gltf = Gltf(materials=materials).texture(FADE)
    gltf.attributes["TEXCOORD_1"] = gltf.accessor([[0.25, 0.25]] * 4)
    gltf.attributes["NORMAL"] = gltf.accessor([[0, 0, 1]] * 4)
    gltf.attributes["TANGENT"] = gltf.accessor([[0, 1, 0, -1]] * 4)
    (part,) = gltf.read(tmp_path).parts
    (texture,) = set(part.surface.textures())
    assert (texture.colorspace, texture.interpolation) == ("linear", "bilinear")
    assert (len(part.surface.textures()), texture.array.shape) == (4, (1, 3, 3))
    assert (part.surface.normal_scale, part.surface.occlusion_strength) == (2, 0.5)
    assert part.uv_of("normal_texture") is part.uv_of("metallic_roughness_texture") is part.uv
    assert part.occlusion_uv.tolist() == [[0.25, 0.75]] * 4
    np.testing.assert_array_equal(part.transmission_uv - part.uv, [[2, 0]] * 4)
    for read in part, *read_model(tmp_path / "model.glb", materials=False).parts:
        assert read.tangents.tolist() == [[0, 1, 0, -1]] * 4


def test_a_specular_glossiness_map_is_baked(tmp_path):
    keys = {"diffuseFactor": [0, 0, 0, 1], "specularGlossinessTexture": FIRST}
    pixels = [[[255, 200, 100, 255], [56, 56, 56, 51]]]  # polished gold, and rough black plastic
    surface = surface_of(tmp_path, extended(pbrSpecularGlossiness=keys), pixels)
    assert surface.texture.array.tolist() == [[[255, 200, 100], [0, 0, 0]]]
    packed = surface.metallic_roughness_texture.array[0, :, 1:] / 65535
    np.testing.assert_allclose(packed, [[0, 1], [0.8, 0]], atol=1e-3)
    assert (surface.color, surface.metallic, surface.roughness) == ((1, 1, 1), 1, 1)


def test_the_metal_in_a_map_does_not_transmit(tmp_path):
    pbr = {"metallicFactor": 1, "metallicRoughnessTexture": FIRST}
    surface = surface_of(tmp_path, extended(pbr, transmission=CLEAR), [[[0, 0, 0], [0, 0, 255]]])
    assert surface.transmission_texture.array.ravel().tolist() == [255, 0]


@pytest.mark.parametrize("pbr", [{"baseColorFactor": [0, 0, 0, 1]}, {"baseColorTexture": FIRST}])
def test_black_fabric_takes_the_colour_of_its_sheen(tmp_path, pbr):
    materials = extended(pbr, sheen={"sheenColorFactor": [1, 0, 0]})
    with pytest.warns(RaytraceWarning, match="only approximated: KHR_materials_sheen"):
        surface = surface_of(tmp_path, materials, [[[0, 0, 0]]])
    texel = (surface.texture.array[0, 0] / 255) ** 2.2 if surface.texture else 1
    assert np.multiply(surface.color, texel) == pytest.approx([0.2, 0, 0], abs=0.01)


def test_a_clear_coat_and_a_specular_factor_change_the_highlight(tmp_path):
    materials = extended(clearcoat={"clearcoatFactor": 0.75}, specular={"specularFactor": 0.25})
    with pytest.warns(RaytraceWarning, match="only approximated: .*clearcoat, .*specular"):
        surface = surface_of(tmp_path, materials)
    assert surface.roughness == 0.25
    assert ((surface.ior - 1) / (surface.ior + 1)) ** 2 == pytest.approx(0.01)


def test_all_that_is_not_drawn_is_one_warning(tmp_path):
    gltf = Gltf(materials=extended(iridescence={}, transmission=CLEAR), animations=[{}])
    message = "not drawn: KHR_materials_iridescence, animation, the blur of rough glass"
    with pytest.warns(RaytraceWarning, match=message) as caught:
        gltf.read(tmp_path)
    assert len(caught) == 1


@pytest.mark.parametrize("codec", ["etc1s", "uastc"])
def test_ktx2(tmp_path, codec):
    """Each file holds 8 × 8 texels: red over blue, the blue being half transparent."""
    write(tmp_path / "a.ktx2", Path(__file__).with_name(f"{codec}.ktx2").read_bytes())
    gltf = Gltf(
        materials=material({"baseColorTexture": FIRST}, alphaMode="BLEND"),
        textures=[{"extensions": {"KHR_texture_basisu": {"source": 0}}}],
        images=[{"uri": "a.ktx2"}],
        extensionsRequired=["KHR_texture_basisu"],
    )
    texels = gltf.read(tmp_path).parts[0].surface.texture.array
    np.testing.assert_allclose(texels[::7, 0], [[255, 0, 0, 255], [0, 0, 255, 128]], atol=8)
