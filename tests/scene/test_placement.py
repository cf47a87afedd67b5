from dataclasses import replace

import numpy as np
import pytest
import trimesh

from raytrace.scene.model import Model, Part, Surface
from raytrace.scene.objects import Mesh
from raytrace.scene.placement import place
from tests.mesh_files import area_vectors, corners

BALL = trimesh.creation.icosphere(2)


def part_of(shape, **arrays):
    return Part(np.array(shape.vertices), np.array(shape.faces), **arrays)


def soup(triangles, **arrays):
    """A part whose triangles share no vertices."""
    positions = np.reshape(triangles, (-1, 3)).astype(float)
    return Part(positions, np.arange(len(positions)).reshape(-1, 3), **arrays)


def placed(*parts, faceted=False, **keys):
    model = Model(parts, faceted=faceted)
    return place(model, Mesh(file=model, **keys))


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def test_a_mesh_is_scaled_then_turned_about_x_y_z_then_moved():
    (part,) = placed(part_of(BALL), scale=(1, 2, 3), rotate=(20, 90, -50), translate=(4, 5, 6))
    turn = trimesh.transformations.euler_matrix(*np.radians([20, 90, -50]), "sxyz")[:3, :3]
    expected = (BALL.triangles * (1, 2, 3)) @ turn.T + (4, 5, 6)
    np.testing.assert_allclose(corners([part]), expected, atol=1e-12)


@pytest.mark.parametrize("scale", [(1, 2, 3), (-1, 2, 3), (-1, -2, 3), (-2, -2, -2)])
def test_faces_and_normals_point_outwards_under_any_scale(scale):
    (part,) = placed(part_of(BALL, normals=np.array(BALL.vertices) * 5), scale=scale)
    np.testing.assert_allclose(part.normals, unit(part.positions / np.square(scale)), atol=1e-12)
    assert ((area_vectors([part]) * corners([part])[:, 0]).sum(axis=1) > 0).all()


def test_seams_and_changes_of_part_leave_no_crease():
    uv = np.random.default_rng(0).random((480, 2))
    parts = placed(soup(BALL.triangles[:160], uv=uv), soup(BALL.triangles[160:]))
    expected = trimesh.geometry.weighted_vertex_normals(
        len(BALL.vertices), BALL.faces, BALL.face_normals, BALL.face_angles
    )
    np.testing.assert_allclose(corners(parts, "normals"), expected[BALL.faces], atol=1e-6)
    np.testing.assert_array_equal(corners(parts[:1], "uv").reshape(-1, 2), uv)


def test_a_cylinder_is_round_with_sharp_rims():
    parts = placed(part_of(trimesh.creation.cylinder(1, 2, sections=16)))
    flat = unit(area_vectors(parts))[:, None]
    expected = np.where(np.abs(flat[..., 2:]) > 0.5, flat, corners(parts) * (1, 1, 0))
    np.testing.assert_allclose(corners(parts, "normals"), expected, atol=1e-6)
    assert len(parts[0].positions) == 4 * 16 + 2


@pytest.mark.parametrize(
    ("shape", "faceted", "normals", "is_smooth"),
    [
        (trimesh.creation.box(), False, "auto", False),
        (trimesh.creation.box(), False, "smooth", True),
        (BALL, False, "auto", True),
        (BALL, False, "flat", False),
        (BALL, True, "auto", False),
        (BALL, True, "smooth", True),
    ],
)
def test_each_kind_of_shading_shares_its_vertices(shape, faceted, normals, is_smooth):
    (part,) = placed(soup(shape.triangles), faceted=faceted, normals=normals, rotate=(10, 20, 30))
    assert (part.normals is not None) == is_smooth
    assert len(part.positions) == len(shape.vertices)


def test_only_the_unusable_normals_of_a_file_are_replaced():
    given = np.tile([0.0, 1.0, 0.0], (len(BALL.vertices), 1))
    given[0], given[1] = 0, np.nan
    parts = placed(part_of(BALL, normals=given))
    expected = np.where(BALL.faces[..., None] < 2, BALL.triangles, (0, 1, 0))
    np.testing.assert_allclose(corners(parts, "normals"), expected, atol=1e-6)


def test_a_sheet_with_two_sides_has_unit_normals():
    both = np.concatenate([BALL.triangles, BALL.triangles[:, ::-1]])
    for normals in ("auto", "smooth"):
        parts = placed(soup(both), normals=normals)
        along = (corners(parts, "normals") * unit(area_vectors(parts))[:, None]).sum(axis=2)
        assert along.min() > 0.95


@pytest.mark.parametrize("keys", [{}, {"rotate": (10, 20, 30), "translate": (1e5, 0, 0)}])
def test_degenerate_triangles_go_and_slivers_stay(keys):
    point, line = [(1, 1, 1)] * 3, [(0, 0, 0), (1, 1, 1), (3, 3, 3)]
    sliver = [(0, 0, 0), (1, 0, 0), (0, 1e-7, 0)]
    (part,) = placed(soup([point, sliver, line]), soup([line]), **keys)
    assert (len(part.faces), len(part.positions)) == (1, 3)
    assert np.linalg.norm(area_vectors([part])) == pytest.approx(0.5e-7, rel=1e-3)


def card(corners, **surface):
    """A quad, cut along the diagonal from its first corner."""
    positions = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], float)[list(corners)]
    return Part(positions, np.array([[0, 1, 2], [0, 2, 3]]), surface=Surface(**surface))


def sides(parts):
    return [(len(part.faces), part.surface.one_sided) for part in parts]


@pytest.mark.parametrize("back", [(3, 2, 1, 0), (0, 3, 2, 1)])
@pytest.mark.parametrize("keys", [{}, {"rotate": (10, 20, 30), "scale": (-1, 2, 3)}])
def test_faces_back_to_back_are_one_sided_along_either_diagonal(back, keys):
    assert sides(placed(card(range(4)), card(back), **keys)) == [(2, True), (2, True)]


def test_only_the_doubled_faces_of_a_part_are_one_sided():
    parts = placed(soup(np.concatenate([BALL.triangles, BALL.triangles[:5, ::-1]])))
    assert sides(parts) == [(315, False), (10, True)]
    assert parts[1].face_numbers.tolist() == [0, 1, 2, 3, 4, 320, 321, 322, 323, 324]


def test_a_repeated_face_is_dropped_unless_it_looks_different():
    twice = soup(corners([card(range(4)), card((1, 2, 3, 0))]))
    assert placed(twice)[0].face_numbers.tolist() == [2, 3]
    decal = replace(twice, uv=np.random.default_rng(0).random((12, 2)))
    assert sides(placed(decal)) == [(4, False)]
    assert sides(placed(card(range(4)), card(range(4), opacity=0.5))) == [(2, False)] * 2


def test_solids_and_glass_keep_both_sides():
    lens = part_of(BALL.copy().apply_scale((1, 1, 0.02)))
    assert sides(placed(lens)) == [(320, False)]
    panes = card(range(4), type="glass"), card((3, 2, 1, 0), type="glass")
    assert sides(placed(*panes)) == [(2, False)] * 2


@pytest.mark.parametrize("normals", ["auto", "smooth"])
@pytest.mark.parametrize("fault", ["doubled", "backed", "miswound", "all"])
def test_faulty_faces_get_the_normals_of_the_clean_mesh(fault, normals):
    rng = np.random.default_rng(0)
    points = BALL.vertices * rng.uniform(0.98, 1.02, (len(BALL.vertices), 1))
    (clean,) = placed(Part(points, BALL.faces), normals=normals)
    expected = {tuple(p): n for p, n in zip(clean.positions, clean.normals, strict=True)}
    faces, (a, b, c) = np.array(BALL.faces), rng.random((3, 320)) < 0.3
    if fault in ("miswound", "all"):
        faces[a] = faces[a, ::-1]
    extra = {"doubled": [faces[b]], "backed": [faces[c, ::-1]], "miswound": []}
    faces = np.concatenate([faces, *extra.get(fault, [faces[b], faces[c, ::-1]])])
    parts = placed(Part(points, rng.permutation(faces)), normals=normals)

    wanted = np.array([[expected[tuple(point)] for point in face] for face in corners(parts)])
    outward = np.sign((area_vectors(parts) * wanted[:, 0]).sum(axis=1))[:, None, None]
    np.testing.assert_allclose(corners(parts, "normals"), outward * wanted, atol=1e-12)
    assert fault != "miswound" or (outward > 0).all()


def test_bent_quads_that_are_doubled_along_the_other_diagonal_count_once():
    y, x = np.mgrid[:4, :4].reshape(2, -1)
    points = np.column_stack([x, y, 0.1 * x * y])
    quads = np.array([0, 1, 2, 4, 5, 6, 8, 9, 10])[:, None] + [0, 1, 5, 4]
    front, back = (
        Part(points, q[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)) for q in (quads, quads[:, ::-1])
    )
    both = placed(front, back)
    assert sides(both) == [(18, True)] * 2
    np.testing.assert_allclose(corners(both[:1], "normals"), corners(placed(front), "normals"))


def test_a_one_sided_face_keeps_its_winding():
    faces = np.array(BALL.faces)
    faces[0] = faces[0, ::-1]
    (part,) = placed(Part(np.array(BALL.vertices), faces, surface=Surface(one_sided=True)))
    np.testing.assert_array_equal(corners([part]), BALL.vertices[faces])


def test_face_numbers_lead_back_to_the_given_corners():
    triangles = np.array(BALL.triangles)
    triangles[3], triangles[7] = 0, triangles[7, ::-1].copy()
    for scale in (1, -1):
        parts = placed(soup(triangles[:100]), soup(triangles[100:]), scale=scale)
        numbers = np.concatenate([part.face_numbers for part in parts])
        rows = np.where(numbers < 0, ~numbers, numbers)
        assert rows.tolist() == [row for row in range(320) if row != 3]
        given = np.where(numbers[:, None, None] < 0, triangles[rows][:, [0, 2, 1]], triangles[rows])
        np.testing.assert_array_equal(corners(parts), scale * given)


def test_a_mirrored_tangent_frame_is_the_mirror_image():
    part = replace(card(range(4)), normals=np.tile([0.0, 0.6, 0.8], (4, 1)))
    (part,) = placed(replace(part, tangents=np.tile([1.0, 0, 0, 1], (4, 1))), scale=(-2, 2, 2))
    (*tangent, w), normal = part.tangents[0], part.normals[0]
    assert tangent == [-1, 0, 0]
    assert w * np.cross(normal, tangent) == pytest.approx([0, 0.8, -0.6])


def test_glass_keeps_its_tint_when_it_is_scaled():
    (part,) = placed(card(range(4), type="glass", absorption=(2, 4, 0)), scale=2)
    assert part.surface.absorption == pytest.approx((1, 2, 0))
