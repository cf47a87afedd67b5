"""The parts of a glTF 2.0 document that are read. Other keys are passed over."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from raytrace.errors import InputError
from raytrace.limits import MAX_MAGNITUDE
from raytrace.scene.faults import spell

Item = TypeVar("Item")
Count: TypeAlias = Annotated[int, Field(ge=0, lt=1 << 40)]
Number: TypeAlias = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
Pair: TypeAlias = tuple[Number, Number]
Triple: TypeAlias = tuple[Number, Number, Number]
Quadruple: TypeAlias = tuple[Number, Number, Number, Number]
ComponentType: TypeAlias = Literal[5120, 5121, 5122, 5123, 5124, 5125, 5126]

TRIANGLES, STRIP, FAN = 4, 5, 6  # a primitive's modes
INSTANCES = "EXT_mesh_gpu_instancing"
MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")


class Entry(BaseModel):
    """A JSON object, whose keys are its fields' names in camel case."""

    model_config = ConfigDict(alias_generator=to_camel, defer_build=True)

    extensions: dict[str, Any] = {}

    def extension(self, name: str, kind: type["Parsed"]) -> "Parsed | None":
        return parse(kind, self.extensions[name], name) if name in self.extensions else None


Parsed = TypeVar("Parsed", bound=Entry)


def parse(kind: type[Parsed], value: Any, *where: str) -> Parsed:
    try:
        return kind.model_validate(value)
    except ValidationError as error:
        first = error.errors()[0]
        key = spell((*where, *first["loc"])) or "the document"
        cause = "Input should be an object" if first["type"] == "model_type" else first["msg"]
        raise InputError(f"{key}: {cause.lower()}") from None


def item(items: Sequence[Item], index: int, name: str) -> Item:
    """An entry of one of the document's lists."""
    if index >= len(items):
        raise InputError(f"{name}[{index}] is used, but the file has {len(items)} {name}")
    return items[index]


class Resource(Entry):
    """A buffer or an image."""

    uri: str | None = None
    buffer_view: Count | None = None


class BufferView(Entry):
    buffer: Count
    byte_offset: Count = 0
    byte_length: Count
    byte_stride: Count = 0


class Meshopt(BufferView):
    """Where a buffer view's compressed bytes lie, and what they hold."""

    count: Count
    mode: Literal["ATTRIBUTES", "TRIANGLES", "INDICES"]
    filter: Literal["NONE", "OCTAHEDRAL", "QUATERNION", "EXPONENTIAL", "COLOR"] = "NONE"


class SparseArray(Entry):
    buffer_view: Count
    byte_offset: Count = 0
    component_type: ComponentType = 5125


class Sparse(Entry):
    count: Count
    indices: SparseArray
    values: SparseArray


class Accessor(Entry):
    buffer_view: Count | None = None
    byte_offset: Count = 0
    component_type: ComponentType
    normalized: bool = False
    count: Count
    type: str
    sparse: Sparse | None = None


class Attributes(Entry):
    """A node's instances, and the base of what else names its arrays."""

    attributes: dict[str, Count] = {}


class Draco(Attributes):
    buffer_view: Count


class Primitive(Attributes):
    indices: Count | None = None
    material: Count | None = None
    mode: Literal[0, 1, 2, 3, 4, 5, 6] = 4
    targets: list[dict[str, Count]] = []


class Mesh(Entry):
    primitives: list[Primitive] = []
    weights: tuple[Number, ...] = ()


class Skin(Entry):
    joints: list[Count]
    inverse_bind_matrices: Count | None = None


class Sampler(Entry):
    mag_filter: int | None = None
    wrap_s: int | None = None
    wrap_t: int | None = None


class Texture(Entry):
    sampler: Count | None = None
    source: Count | None = None


class TextureUse(Entry):
    index: Count
    tex_coord: Count = 0
    scale: Number = 1  # of a normal map
    strength: Number = 1  # of an occlusion map


class TextureTransform(Entry):
    offset: Pair = (0, 0)
    rotation: Number = 0
    scale: Pair = (1, 1)
    tex_coord: Count | None = None


class MetallicRoughness(Entry):
    base_color_factor: Quadruple = (1, 1, 1, 1)
    base_color_texture: TextureUse | None = None
    metallic_factor: Number = 1
    roughness_factor: Number = 1
    metallic_roughness_texture: TextureUse | None = None


class MaterialExtension(Entry):
    """The keys that are read from any of the KHR_materials extensions."""

    diffuse_factor: Quadruple = (1, 1, 1, 1)
    diffuse_texture: TextureUse | None = None
    specular_factor: Number | Triple = 1
    specular_color_factor: Triple = (1, 1, 1)
    glossiness_factor: Number = 1
    specular_glossiness_texture: TextureUse | None = None
    emissive_strength: Number = 1
    ior: Number = 1.5
    transmission_factor: Number = 0
    transmission_texture: TextureUse | None = None
    thickness_factor: Number = 0
    attenuation_color: Triple = (1, 1, 1)
    attenuation_distance: Annotated[float, Field(ge=0)] = math.inf
    sheen_color_factor: Triple = (0, 0, 0)
    sheen_color_texture: TextureUse | None = None
    clearcoat_factor: Number = 0
    clearcoat_texture: TextureUse | None = None
    clearcoat_roughness_factor: Number = 0


class Material(Entry):
    pbr_metallic_roughness: MetallicRoughness = Field(default_factory=MetallicRoughness)
    emissive_factor: Triple = (0, 0, 0)
    emissive_texture: TextureUse | None = None
    normal_texture: TextureUse | None = None
    occlusion_texture: TextureUse | None = None
    alpha_mode: Literal["OPAQUE", "MASK", "BLEND"] = "OPAQUE"
    alpha_cutoff: Number = 0.5
    double_sided: bool = False


class Lens(Entry):
    yfov: Number = 0
    ymag: Number = 0


class Camera(Entry):
    perspective: Lens | None = None
    orthographic: Lens | None = None


class Cone(Entry):
    inner_cone_angle: Number = 0
    outer_cone_angle: Number = math.pi / 4


class Light(Entry):
    type: str
    color: Triple = (1, 1, 1)
    intensity: Number = 1
    spot: Cone = Field(default_factory=Cone)


class Lights(Entry):
    lights: list[Light] = []


class NodeExtension(Entry):
    light: Count | None = None
    visible: bool = True


class Node(Entry):
    children: list[Count] = []
    matrix: Annotated[list[Number], Field(min_length=16, max_length=16)] | None = None
    translation: Triple = (0, 0, 0)
    rotation: Quadruple = (0, 0, 0, 1)
    scale: Triple = (1, 1, 1)
    mesh: Count | None = None
    camera: Count | None = None
    skin: Count | None = None
    weights: tuple[Number, ...] = ()


class Scene(Entry):
    nodes: list[Count] = []


class Document(Entry):
    extensions_required: list[str] = []
    scene: Count = 0
    scenes: list[Scene] = []
    nodes: list[Node] = []
    meshes: list[Mesh] = []
    skins: list[Skin] = []
    cameras: list[Camera] = []
    materials: list[Material] = []
    textures: list[Texture] = []
    samplers: list[Sampler] = []
    images: list[Resource] = []
    accessors: list[Accessor] = []
    buffer_views: list[BufferView] = []
    buffers: list[Resource] = []
    animations: list[Any] = []
