"""A stage as the flat arrays that the tracer's kernels read."""

from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from raytrace.arrays import Floats, Ints, Record, Records
from raytrace.geometry.bvh import Nodes, build_bvh
from raytrace.geometry.joined_bvh import joined_bvh
from raytrace.scene.charts import atlas_bounds, chart_bounds
from raytrace.scene.model import MAPS, Part
from raytrace.scene.objects import Plane, Quad, Sphere
from raytrace.scene.stage import Primitive, Stage
from raytrace.shading.material import MATERIAL_FIELDS, Material, Materials, pack_materials
from raytrace.texture.fragments import NO_TEXTURE, UNBOUNDED
from raytrace.texture.pyramid import Pyramid, pyramid_table
from raytrace.texture.texture import pyramid_of

TRIANGLE, QUAD, PLANE, SPHERE = range(4)

# In a scene of many faces, each part that is not tiny has a tree of its own, which outlasts the
# stage. It is so in the first frame too, so that no image depends on what was drawn before it.
LARGE_SCENE, LARGE_PART = 10_000, 64
_CHUNK = 4096  # faces whose temporary arrays fit in the processor's cache

FACE = np.dtype(
    [
        ("corner", "f8", (4,)),  # its points are corner + s·u + t·v; a sphere's centre
        ("u", "f8", (4,)),  # a sphere's radius, in every lane
        ("v", "f8", (4,)),
        ("vertices", "i4", (3,)),  # those at (s, t) = (0, 0), (1, 0) and (0, 1)
        ("shape", "i4"),
        ("material", "i4"),
        ("rank", "i4"),  # its place in the scene: the higher wins a tie in depth
        ("number", "i4"),  # as in `Part.face_numbers`
        ("on_border", "i4"),  # whether it touches the edge of its texture's chart
    ]
)
VERTEX = np.dtype(
    [
        ("bounds", "f8", (4,)),  # of its chart, in the colour map
        ("normal", "f4", (4,)),
        ("colour", "f4", (4,)),  # premultiplied
        ("tangent", "f4", (4,)),
    ]
)
MOTION_FIELDS = [(name, "f8", (4,)) for name in ("velocity", "spin", "pivot")]
TRACED_MATERIAL = np.dtype(
    [
        *MATERIAL_FIELDS,
        *MOTION_FIELDS,  # see `Motion`
        ("uv_sets", "i8", (len(MAPS),)),  # for each map, which of the `coordinates` it reads
        ("uv_set_count", "i8"),  # 0 if it has no map
        ("has_maps", "i8"),  # a bit for each
        ("first_rank", "i8"),
        ("moves", "?"),
        ("is_sphere", "?"),
    ],
    align=True,
)
Face: TypeAlias = Record
Faces: TypeAlias = Records
Vertices: TypeAlias = Records


class Geometry(NamedTuple):
    """All that stays the same when the camera or the lights move."""

    faces: Faces  # those of each leaf of the hierarchy together, and then the infinite planes
    bounded: int  # how many faces are in the hierarchy
    nodes: Nodes
    vertices: Vertices
    coordinates: Floats  # (vertices, uv sets, 2): image coordinates (s, t), with t down
    materials: Materials  # a TRACED_MATERIAL for each primitive
    table: Records  # the pyramids' records
    pyramids: list[Pyramid]
    sky: int  # the environment's pyramid, or NO_TEXTURE
    signed: bool  # whether a texture holds negative values


class _Rows(NamedTuple):
    """One primitive's share of a geometry's arrays."""

    faces: Faces
    vertices: Vertices
    coordinates: Floats
    first_vertex: int
    first_rank: int


# Each large part's tree, and views of its rows in the latest geometry that has it.
_kept: WeakKeyDictionary[Part, tuple[Nodes, _Rows]] = WeakKeyDictionary()


def compile_geometry(stage: Stage) -> Geometry:
    materials, textures = pack_materials(stage.primitives, TRACED_MATERIAL)
    if stage.environment and stage.environment not in textures:
        textures.append(stage.environment)
    sky = textures.index(stage.environment) if stage.environment else NO_TEXTURE

    sizes = np.array([_sizes(primitive) for primitive in stage.primitives], int).reshape(-1, 2)
    counts, (face_count, vertex_count) = sizes[:, 0], sizes.sum(axis=0)
    ranks, first_vertices = (sizes.cumsum(axis=0) - sizes).T
    faces, vertices = np.zeros(face_count, FACE), np.zeros(vertex_count, VERTEX)
    uv_sets = [_uv_sets(*pair) for pair in zip(stage.primitives, materials, strict=True)]
    coordinates = np.zeros((vertex_count, max(map(len, uv_sets), default=1), 2))
    materials["first_rank"] = ranks
    materials["has_maps"] = (materials["maps"] != NO_TEXTURE) @ (1 << np.arange(len(MAPS)))

    # The large parts come first, and then all the other faces, which share a tree.
    is_large = (counts >= LARGE_PART) & (face_count >= LARGE_SCENE)
    trees, firsts, first = [], [], 0
    for index in np.argsort(~is_large, kind="stable"):
        primitive, start = stage.primitives[index], first_vertices[index]
        own, span = faces[first : first + counts[index]], slice(start, start + sizes[index, 1])
        rows = _Rows(own, vertices[span], coordinates[span], start, ranks[index])
        if is_large[index]:
            trees.append(_fill_large(primitive, uv_sets[index], rows))
            firsts.append(first)
        else:
            _fill(primitive, uv_sets[index], rows)
        own["material"], first = index, first + len(own)
        _fill_motion(primitive, materials[index])
    first = int(counts[is_large].sum())
    nodes, bounded = _grow_tree(faces[first:])
    if bounded or not trees:
        trees, firsts = [*trees, nodes], [*firsts, first]
    nodes = joined_bvh(trees, firsts) if len(trees) > 1 else trees[0]

    pyramids = [pyramid_of(texture) for texture in textures]
    every = (*textures, *stage.light_textures)
    signed = any(t.array.dtype.kind in "if" and t.array.min() < 0 for t in every)
    arrays = (
        faces,
        first + bounded,
        nodes,
        vertices,
        coordinates,
        materials,
        pyramid_table(pyramids),
    )
    return Geometry(*arrays, pyramids, sky, signed)


def _fill_large(primitive: Primitive, uv_sets: list[Floats], rows: _Rows) -> Nodes:
    """Fill in a part's rows, by copying if an earlier geometry has it, and give its tree."""
    assert isinstance(primitive.shape, Part)
    if known := _kept.get(primitive.shape):
        nodes, old = known
        rows.faces[:], rows.vertices[:] = old.faces, old.vertices
        rows.coordinates[:, : len(uv_sets)] = old.coordinates[:, : len(uv_sets)]
        if (rows.first_vertex, rows.first_rank) != (old.first_vertex, old.first_rank):
            rows.faces["vertices"] += rows.first_vertex - old.first_vertex
            rows.faces["rank"] += rows.first_rank - old.first_rank
    else:
        _fill(primitive, uv_sets, rows)
        nodes, _ = _grow_tree(rows.faces)
    _kept[primitive.shape] = nodes, rows
    return nodes


def _fill(primitive: Primitive, uv_sets: list[Floats], rows: _Rows) -> None:
    for number, uv in enumerate(uv_sets):
        rows.coordinates[:, number] = uv * (1.0, -1.0) + (0.0, 1.0)
    _fill_shape(primitive, rows.coordinates[:, 0], rows.faces, rows.vertices)
    rows.faces["vertices"] += rows.first_vertex
    rows.faces["rank"] = rows.first_rank + np.arange(len(rows.faces))


def _grow_tree(faces: Faces) -> tuple[Nodes, int]:
    """A tree, and how many faces it holds. They are put in its order, before the planes."""
    infinite = faces["shape"] == PLANE
    nodes, order = build_bvh(boxes_of(faces)[~infinite])
    faces[:] = faces[np.concatenate([np.flatnonzero(~infinite)[order], np.flatnonzero(infinite)])]
    return nodes, len(order)


def _sizes(primitive: Primitive) -> tuple[int, int]:
    """How many faces and vertices a primitive takes."""
    shape = primitive.shape
    return (len(shape.faces), len(shape.positions)) if isinstance(shape, Part) else (1, 3)


def _uv_sets(primitive: Primitive, material: Material) -> list[Floats]:
    """The distinct uv arrays of a primitive, the colour map's first. Its material numbers them."""
    shape, has_maps = primitive.shape, bool(primitive.surface.textures())
    material["uv_set_count"], material["is_sphere"] = has_maps, isinstance(shape, Sphere)
    if not isinstance(shape, Part):
        return [np.array([[0.0, 0], [1, 0], [0, 1]]) * getattr(shape, "repeat", 1)]
    sets = [np.zeros((len(shape.positions), 2)) if shape.uv is None else shape.uv]
    for map, name in enumerate(MAPS):
        if getattr(primitive.surface, name) and (uv := shape.uv_of(name)) is not None:
            same = (k for k, other in enumerate(sets) if other is uv or np.array_equal(other, uv))
            material["uv_sets"][map] = next(same, len(sets))
            if material["uv_sets"][map] == len(sets):
                sets.append(uv)
    material["uv_set_count"] *= len(sets)
    return sets


def _fill_motion(primitive: Primitive, material: Material) -> None:
    if primitive.motion:
        material["moves"] = True
        for name, *_ in MOTION_FIELDS:
            material[name][:3] = getattr(primitive.motion, name)


def _fill_shape(primitive: Primitive, st: Floats, faces: Faces, vertices: Vertices) -> None:
    shape = primitive.shape
    vertices["bounds"], faces["vertices"] = UNBOUNDED, (0, 1, 2)
    if isinstance(shape, Part):
        _fill_part(shape, faces, vertices)
        if primitive.surface.texture is not None:
            vertices["bounds"] = chart_bounds(shape.positions, st, shape.faces)
        if primitive.surface.textures():
            faces["on_border"] = _touches_border(shape.faces, len(vertices))
    elif isinstance(shape, Sphere):
        faces["shape"], faces["corner"][:, :3], faces["u"] = SPHERE, shape.center, shape.radius
    else:
        faces["shape"] = PLANE if isinstance(shape, Plane) else QUAD
        for field in "corner", "u", "v":
            faces[field][:, :3] = getattr(shape, field)
        if isinstance(shape, Quad):
            vertices["bounds"] = atlas_bounds(np.hstack([st.min(0), st.max(0)])[None])
            faces["on_border"] = True


def _fill_part(part: Part, faces: Faces, vertices: Vertices) -> None:
    corner = part.positions[part.faces[:, 0]]
    faces["shape"], faces["vertices"], faces["corner"][:, :3] = TRIANGLE, part.faces, corner
    faces["u"][:, :3] = part.positions[part.faces[:, 1]] - corner
    faces["v"][:, :3] = part.positions[part.faces[:, 2]] - corner
    faces["number"] = np.arange(len(faces)) if part.face_numbers is None else part.face_numbers
    if part.normals is not None:
        vertices["normal"][:, :3] = part.normals
    if part.tangents is not None:
        vertices["tangent"] = part.tangents
    if part.colors is not None:
        vertices["colour"] = part.colors
        vertices["colour"][:, :3] *= part.colors[:, 3:]


def _touches_border(faces: Ints, vertices: int) -> ArrayLike:
    """Whether each face has a corner that its neighbours do not go all the way round.

    Round an inner vertex, each neighbour comes once before it in a face and once after it.
    """
    steps = np.roll(faces, 1, axis=1) - np.roll(faces, -1, axis=1)
    return np.bincount(faces.ravel(), steps.ravel(), vertices)[faces].any(axis=1)


def boxes_of(faces: Faces) -> Floats:
    """The lowest and highest corner of the box round each face, as (n, 2, 4)."""
    boxes = np.empty((len(faces), 2, 4))
    for start in range(0, len(faces), _CHUNK):
        _fill_boxes(faces[start : start + _CHUNK], boxes[start : start + _CHUNK])
    return boxes


def _fill_boxes(faces: Faces, boxes: Floats) -> None:
    u, v = faces["u"].copy(), faces["v"].copy()
    opposite = np.where((faces["shape"] == QUAD)[:, None], u + v, 0)
    for side, extreme in enumerate((np.minimum, np.maximum)):
        boxes[:, side] = extreme(extreme(u, v), extreme(opposite, 0))
    spheres = faces["shape"] == SPHERE
    boxes[spheres, 0] = -u[spheres]
    boxes += faces["corner"][:, None]
    boxes[..., 3] = 0
