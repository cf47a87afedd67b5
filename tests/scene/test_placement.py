import numpy as np
import pytest
import trimesh

from raytrace.scene.model import Model, Part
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
