"""Mesa's llvmpipe, with mipmaps, on the unlit scenes: OpenGL has no shadows of its own.

With 8-bit linear texels and pixels it is at its fastest, and their rounding is far below its other
errors. Floats, which we and the other peers give, are timed too.
"""

import os
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.peers.plain import Entry, Sheet, Subject

INSTALL = "pip install moderngl, and install Mesa's EGL (libegl-mesa0, libegl-dev and libgl-dev)"
MSAA = "4× MSAA"
FLOAT_MSAA = "4× MSAA, floats"
SETTINGS = {  # samples, anisotropy and type
    "no MSAA": (0, 1, "f1"),
    MSAA: (4, 1, "f1"),
    FLOAT_MSAA: (4, 1, "f4"),
    "4× MSAA, 16× anisotropy": (4, 16, "f1"),
}
VERTEX_SHADER = """#version 330
in vec3 screen;
in vec2 corner_uv;
out vec2 uv;
void main() {
    uv = corner_uv;
    gl_Position = vec4(screen.xy, screen.z - 0.2, screen.z);
}"""
FRAGMENT_SHADER = """#version 330
uniform sampler2D image;
in vec2 uv;
out vec4 pixel;
void main() { pixel = texture(image, uv); }"""


def entries(subject: Subject, quick: bool) -> Iterator[Entry]:
    if subject.lit:
        return
    os.environ["LIBGL_ALWAYS_SOFTWARE"] = "1"
    gl = import_module("moderngl").create_standalone_context(backend="egl")
    if "llvmpipe" not in gl.info["GL_RENDERER"]:
        raise RuntimeError(f"OpenGL here is {gl.info['GL_RENDERER']}")
    gl.enable(gl.DEPTH_TEST)
    endless = any(sheet.endless for sheet in subject.sheets)
    for name, (samples, anisotropy, dtype) in SETTINGS.items():
        if anisotropy == 1 or not endless:  # Mesa 22's anisotropic filter hangs at a horizon
            yield Entry("llvmpipe", name, _prepare(gl, subject, samples, anisotropy, dtype))


def _prepare(
    gl: Any, subject: Subject, samples: int, anisotropy: int, dtype: str
) -> Callable[[], NDArray[Any]]:
    program = gl.program(vertex_shader=VERTEX_SHADER, fragment_shader=FRAGMENT_SHADER)
    meshes = [_mesh(gl, program, subject, sheet) for sheet in subject.sheets]
    textures = [_texture(gl, sheet, anisotropy, dtype) for sheet in subject.sheets]
    target, resolved = (
        gl.framebuffer(
            gl.renderbuffer(subject.size, 4, samples=count, dtype=dtype),
            gl.depth_renderbuffer(subject.size, samples=count),
        )
        for count in (samples, 0)
    )

    def draw() -> NDArray[Any]:
        target.use()
        target.clear(*subject.background)
        for mesh, texture in zip(meshes, textures, strict=True):
            texture.use()
            mesh.render()
        if samples:
            gl.copy_framebuffer(resolved, target)
        pixels = np.empty((*subject.size[::-1], 4), "u1" if dtype == "f1" else "f4")
        (resolved if samples else target).read_into(pixels, components=4, dtype=dtype)
        return pixels[..., :3]

    return draw


def _mesh(gl: Any, program: Any, subject: Subject, sheet: Sheet) -> Any:
    screen = (sheet.corners - subject.eye) @ np.linalg.inv(subject.rays()).T
    screen[..., :2] = 2 * screen[..., :2] / subject.size - screen[..., 2:]
    vertices = gl.buffer(np.dstack([screen, sheet.uv]).astype("f4").tobytes())
    return gl.vertex_array(program, [(vertices, "3f 2f", "screen", "corner_uv")])


def _texture(gl: Any, sheet: Sheet, anisotropy: int, dtype: str) -> Any:
    texels = np.rint(255 * sheet.image).astype("u1") if dtype == "f1" else sheet.image
    texture = gl.texture(texels.shape[1::-1], 3, texels.tobytes(), dtype=dtype)
    texture.build_mipmaps()
    texture.filter = gl.LINEAR_MIPMAP_LINEAR, gl.NEAREST
    texture.repeat_x = texture.repeat_y = sheet.repeats
    texture.anisotropy = anisotropy
    return texture
