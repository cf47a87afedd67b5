"""A stage as the flat arrays that the tracer's kernels read."""

from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Floats, Ints, Record, Records
from raytrace.geometry.bvh import Nodes, build_bvh
from raytrace.scene.charts import atlas_bounds, chart_bounds
from raytrace.scene.model import MAPS, Part
from raytrace.scene.objects import Plane, Quad, Sphere
from raytrace.scene.stage import Primitive, Stage
from raytrace.shading.material import MATERIAL_FIELDS, Material, Materials, pack_materials
from raytrace.texture.fragments import NO_TEXTURE, UNBOUNDED
from raytrace.texture.pyramid import Pyramid, pyramid_table
from raytrace.texture.texture import pyramid_of

TRIANGLE, QUAD, PLANE, SPHERE = range(4)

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

    faces: Faces  # in the order of the hierarchy's leaves, then the infinite planes
    bounded: int  # how many faces are in the hierarchy
    nodes: Nodes
    vertices: Vertices
    coordinates: Floats  # (vertices, uv sets, 2): image coordinates (s, t), with t down
    materials: Materials  # a TRACED_MATERIAL for each primitive
    table: Records  # the pyramids' records
    pyramids: list[Pyramid]
    sky: int  # the environment's pyramid, or NO_TEXTURE
    signed: bool  # whether a texture holds negative values


def compile_geometry(stage: Stage) -> Geometry:
    materials, textures = pack_materials(stage.primitives, TRACED_MATERIAL)
    if stage.environment and stage.environment not in textures:
        textures.append(stage.environment)
    sky = textures.index(stage.environment) if stage.environment else NO_TEXTURE

    sizes = [_sizes(primitive) for primitive in stage.primitives]
    face_starts, vertex_starts = np.cumsum([(0, 0), *sizes], axis=0).T
    faces, vertices = np.zeros(face_starts[-1], FACE), np.zeros(vertex_starts[-1], VERTEX)
    uv_sets = [_uv_sets(*pair) for pair in zip(stage.primitives, materials, strict=True)]
    coordinates = np.zeros((len(vertices), max(map(len, uv_sets), default=1), 2))
    for index, primitive in enumerate(stage.primitives):
        own = faces[face_starts[index] : face_starts[index + 1]]
        rows = slice(vertex_starts[index], vertex_starts[index + 1])
        for number, uv in enumerate(uv_sets[index]):
            coordinates[rows, number] = uv * (1.0, -1.0) + (0.0, 1.0)
        _fill_shape(primitive, coordinates[rows, 0], own, vertices[rows])
        own["vertices"] += rows.start
        own["material"] = index
        _fill_motion(primitive, materials[index])
    faces["rank"], materials["first_rank"] = np.arange(len(faces)), face_starts[:-1]

    infinite = faces["shape"] == PLANE
    nodes, order = build_bvh(boxes_of(faces)[~infinite])
    faces = faces[np.concatenate([np.flatnonzero(~infinite)[order], np.flatnonzero(infinite)])]
    pyramids = [pyramid_of(texture) for texture in textures]
    every = (*textures, *stage.light_textures)
    signed = any(t.array.dtype.kind in "if" and t.array.min() < 0 for t in every)
    arrays = faces, len(order), nodes, vertices, coordinates, materials, pyramid_table(pyramids)
    return Geometry(*arrays, pyramids, sky, signed)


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


def _touches_border(faces: Ints, vertices: int) -> Ints:
    """Whether each face has a corner that its neighbours do not go all the way round.

    Round an inner vertex, each neighbour comes once before it in a face and once after it.
    """
    steps = np.roll(faces, 1, axis=1) - np.roll(faces, -1, axis=1)
    return np.bincount(faces.ravel(), steps.ravel(), vertices)[faces].any(axis=1)


def boxes_of(faces: Faces) -> Floats:
    """The lowest and highest corner of the box round each face, as (n, 2, 4)."""
    u, v = faces["u"], faces["v"]
    opposite = np.where((faces["shape"] == QUAD)[:, None], u + v, 0)
    boxes = np.empty((len(faces), 2, 4))
    for side, extreme in enumerate((np.minimum, np.maximum)):
        boxes[:, side] = extreme(extreme(u, v), extreme(opposite, 0))
    spheres = faces["shape"] == SPHERE
    boxes[spheres, 0] = -u[spheres]
    boxes += faces["corner"][:, None]
    boxes[..., 3] = 0
    return boxes
