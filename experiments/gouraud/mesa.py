"""The same mesh through OpenGL, on Mesa's llvmpipe.

It gets what a careful program would give it: one indexed draw call from buffers that are loaded
once, lighting in the vertex shader, and an 8-bit target, which is its fastest.
"""

import os
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace import Scene
from raytrace.scene.model import Part
from raytrace.shading.lights import pack_lighting

NEAR = 0.1
VERTEX_SHADER = """#version 330
uniform mat4 matrix;
uniform vec4 place;
uniform vec3 power, ambient, paint;
in vec3 position, normal;
out vec3 colour;
void main() {
    vec3 offset = place.xyz - place.w * position;
    float inverse = inversesqrt(dot(offset, offset));
    float gain = max(dot(normal, offset), 0) * inverse * inverse * inverse;
    colour = paint * (ambient + power * gain);
    gl_Position = matrix * vec4(position, 1);
}"""
FRAGMENT_SHADER = """#version 330
in vec3 colour;
out vec4 pixel;
void main() { pixel = vec4(colour, 1); }"""


def open_llvmpipe() -> Any:
    """A moderngl context, or None, with a hint printed, if there is none to be had."""
    os.environ.setdefault("LIBGL_ALWAYS_SOFTWARE", "1")
    try:
        context = import_module("moderngl").create_standalone_context(backend="egl")
    except Exception as error:  # moderngl raises plain Exception when a library is missing
        print(f"Mesa is left out ({error}): pip install moderngl, and install Mesa's EGL")
        return None
    if "llvmpipe" not in context.info["GL_RENDERER"]:
        print(f"Mesa is left out: OpenGL here is {context.info['GL_RENDERER']}, not llvmpipe")
        context.release()
        return None
    context.gc_mode = "auto"
    return context


class Mesa:
    """Draws one smooth part, under a scene's camera, ambient light and one other light.

    `dtype` is "f1" for 8 bits or "f4" for floats. With `cull`, back faces are skipped: that is
    right only for a closed mesh, and the rasterizer is given no such promise.
    """

    def __init__(
        self,
        context: Any,
        part: Part,
        size: tuple[int, int],
        samples: int,
        dtype: str = "f1",
        cull: bool = False,
    ) -> None:
        self.context, self.size, self.dtype = context, size, dtype
        self.flags = context.DEPTH_TEST | (context.CULL_FACE if cull else 0)
        self.program = context.program(vertex_shader=VERTEX_SHADER, fragment_shader=FRAGMENT_SHADER)
        self.program["paint"] = part.surface.color
        vertices = context.buffer(np.c_[part.positions, part.normals].astype("f4").tobytes())
        indices = context.buffer(part.faces.astype("i4").tobytes())
        layout = [(vertices, "3f 3f", "position", "normal")]
        self.mesh = context.vertex_array(self.program, layout, indices)
        self.resolved = self._target(0)
        self.target = self._target(samples) if samples else self.resolved

    def draw(self, scene: Scene) -> NDArray[Any]:
        """Linear RGB, top row first, read back into memory."""
        self._aim(scene)
        self.context.enable_only(self.flags)
        self.context.front_face = "cw"  # the image is drawn upside down
        self.target.use()
        self.target.clear(*scene.render.background)
        self.mesh.render()
        if self.target is not self.resolved:
            self.context.copy_framebuffer(self.resolved, self.target)
        pixels = np.empty((*self.size[::-1], 4), "u1" if self.dtype == "f1" else "f4")
        self.resolved.read_into(pixels, components=4, dtype=self.dtype)
        return pixels[..., :3]

    def _target(self, samples: int) -> Any:
        colour = self.context.renderbuffer(self.size, 4, samples=samples, dtype=self.dtype)
        depth = self.context.depth_renderbuffer(self.size, samples=samples)
        return self.context.framebuffer(colour, depth)

    def _aim(self, scene: Scene) -> None:
        view = scene.camera.projection(self.size)
        x, y, w = view.matrix @ np.c_[view.axes, -view.axes @ view.eye]
        rows = [2 * x / self.size[0] - w, 2 * y / self.size[1] - w, w - [0, 0, 0, 2 * NEAR], w]
        self.program["matrix"].write(np.transpose(rows).astype("f4").tobytes())
        (light,), (ambient,) = pack_lighting(scene.lights, (), has_gloss=False)
        self.program["place"] = tuple(light["place"])
        self.program["power"] = tuple(light["power"][:3] / np.pi)
        self.program["ambient"] = tuple(ambient["power"][:3])
