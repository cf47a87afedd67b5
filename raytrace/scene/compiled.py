"""A stage as the flat arrays that the tracer's kernels read."""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Records
from raytrace.geometry.bvh import build_bvh
from raytrace.scene.charts import atlas_bounds, chart_bounds
from raytrace.scene.model import Part
from raytrace.scene.objects import Plane, Quad, Sphere
from raytrace.scene.stage import Primitive, Stage
from raytrace.texture.fragments import NO_TEXTURE, UNBOUNDED
from raytrace.texture.pyramid import Pyramid, pyramid_table
from raytrace.texture.texture import Texture, has_holes, pyramid_of

TRIANGLE, QUAD, PLANE, SPHERE = range(4)
KINDS = ("unlit", "diffuse", "mirror", "glass")
UNLIT, DIFFUSE, MIRROR, GLASS = range(4)

FACE = np.dtype(
    [
        ("corner", "f8", (4,)),  # its points are corner + s·u + t·v; a sphere's centre
        ("u", "f8", (4,)),  # a sphere's radius, in every lane
        ("v", "f8", (4,)),
        ("vertices", "i4", (3,)),  # those at (s, t) = (0, 0), (1, 0) and (0, 1)
        ("shape", "i4"),
        ("material", "i8"),
        ("rank", "i8"),  # its place in the scene: the higher wins a tie in depth
    ]
)
VERTEX = np.dtype(
    [
        ("st", "f8", (4,)),  # image coordinates, t down: the texture's, then the emission's
        ("bounds", "f8", (4,)),  # of its chart, in the first of those
        ("normal", "f4", (4,)),
        ("colour", "f4", (4,)),  # premultiplied
    ]
)
MATERIAL = np.dtype(
    [
        ("colour", "f8", (4,)),  # premultiplied by opacity
        ("emission", "f8", (4,)),
        ("specular", "f8"),
        ("shininess", "f8"),
        ("ior", "f8"),
        ("kind", "i8"),
        ("texture", "i8"),
        ("emission_texture", "i8"),
        ("id", "i8"),
        ("one_sided", "?"),
        ("smooth", "?"),  # its vertices have normals
        ("tinted", "?"),  # its vertices have colours
        ("translucent", "?"),  # somewhere, light passes through it
    ],
    align=True,
)


class Geometry(NamedTuple):
    """All that stays the same when the camera or the lights move."""

    faces: Records  # in the order of the hierarchy's leaves, then the infinite planes
    bounded: int  # how many faces are in the hierarchy
    nodes: Records
    vertices: Records
    materials: Records
    pyramids: list[Pyramid]
    table: Records  # the pyramids' records
    sky: int  # the environment's pyramid, or NO_TEXTURE
    signed: bool  # whether a texture holds negative values


def compile_geometry(stage: Stage) -> Geometry:
    used = [t for primitive in stage.primitives for t in primitive.surface.textures()]
    textures = [texture for texture in dict.fromkeys([*used, stage.environment]) if texture]
    numbers: dict[Texture | None, int] = {None: NO_TEXTURE}
    numbers |= {texture: index for index, texture in enumerate(textures)}
    pyramids = [pyramid_of(texture) for texture in textures]

    sizes = [_sizes(primitive) for primitive in stage.primitives]
    face_starts, vertex_starts = np.cumsum([(0, 0), *sizes], axis=0).T
    faces, vertices = np.zeros(face_starts[-1], FACE), np.zeros(vertex_starts[-1], VERTEX)
    materials = np.zeros(len(stage.primitives), MATERIAL)
    for index, primitive in enumerate(stage.primitives):
        own = faces[face_starts[index] : face_starts[index + 1]]
        _fill_shape(primitive, own, vertices[vertex_starts[index] : vertex_starts[index + 1]])
        own["vertices"] += vertex_starts[index]
        own["material"] = index
        materials[index] = _material_record(primitive, numbers)
    faces["rank"] = np.arange(len(faces))

    infinite = faces["shape"] == PLANE
    nodes, order = build_bvh(_boxes(faces)[~infinite])
    faces = faces[np.concatenate([np.flatnonzero(~infinite)[order], np.flatnonzero(infinite)])]
    table, sky = pyramid_table(pyramids), numbers[stage.environment]
    signed = any(t.array.dtype.kind in "if" and t.array.min() < 0 for t in textures)
    return Geometry(faces, len(order), nodes, vertices, materials, pyramids, table, sky, signed)


def _sizes(primitive: Primitive) -> tuple[int, int]:
    """How many faces and vertices a primitive takes."""
    shape = primitive.shape
    return (len(shape.faces), len(shape.positions)) if isinstance(shape, Part) else (1, 3)


def _fill_shape(primitive: Primitive, faces: Records, vertices: Records) -> None:
    shape = primitive.shape
    vertices["bounds"], faces["vertices"] = UNBOUNDED, (0, 1, 2)
    if isinstance(shape, Part):
        _fill_part(shape, primitive.surface.texture is not None, faces, vertices)
    elif isinstance(shape, Sphere):
        faces["shape"], faces["corner"][:, :3], faces["u"] = SPHERE, shape.center, shape.radius
    else:
        faces["shape"] = PLANE if isinstance(shape, Plane) else QUAD
        for field in "corner", "u", "v":
            faces[field][:, :3] = getattr(shape, field)
        repeat = shape.repeat if isinstance(shape, Quad) else (1, 1)
        st = _image_coordinates(np.array([[0, 0], [1, 0], [0, 1]]) * repeat)
        vertices["st"] = np.tile(st, 2)
        if isinstance(shape, Quad):
            vertices["bounds"] = atlas_bounds(np.hstack([st.min(0), st.max(0)])[None])


def _fill_part(part: Part, textured: bool, faces: Records, vertices: Records) -> None:
    corner = part.positions[part.faces[:, 0]]
    faces["shape"], faces["vertices"], faces["corner"][:, :3] = TRIANGLE, part.faces, corner
    faces["u"][:, :3] = part.positions[part.faces[:, 1]] - corner
    faces["v"][:, :3] = part.positions[part.faces[:, 2]] - corner
    st = _image_coordinates(np.zeros((len(vertices), 2)) if part.uv is None else part.uv)
    vertices["st"][:, :2] = st
    vertices["st"][:, 2:] = st if part.emission_uv is None else _image_coordinates(part.emission_uv)
    if textured:
        vertices["bounds"] = chart_bounds(part.positions, st, part.faces)
    if part.normals is not None:
        vertices["normal"][:, :3] = part.normals
    if part.colors is not None:
        vertices["colour"] = part.colors
        vertices["colour"][:, :3] *= part.colors[:, 3:]


def _image_coordinates(uv: Floats) -> Floats:
    return uv * (1.0, -1.0) + (0.0, 1.0)


def _material_record(
    primitive: Primitive, numbers: dict[Texture | None, int]
) -> tuple[object, ...]:
    surface = primitive.surface
    part = primitive.shape if isinstance(primitive.shape, Part) else None
    colours = None if part is None else part.colors
    translucent = (
        surface.opacity < 1
        or (colours is not None and colours[:, 3].min() < 1)
        or (surface.texture is not None and has_holes(surface.texture))
    )
    return (
        np.multiply((*surface.color, 1), surface.opacity),
        (*surface.emission, 0),
        surface.specular,
        surface.shininess,
        surface.ior,
        KINDS.index(surface.type),
        numbers[surface.texture],
        numbers[surface.emission_texture],
        primitive.id,
        surface.one_sided,
        part is not None and part.normals is not None,
        colours is not None,
        translucent,
    )


def _boxes(faces: Records) -> Floats:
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
