"""A plain ray tracer in numpy: every ray against every face. It shares no code with the package."""

from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

import raytrace as rt
from tests.naive import wrapped
from tests.shading.naive import dot, reflectance, sky_colours, unit

NEAR = 1e-7


class Face(NamedTuple):
    kind: str
    corner: np.ndarray  # a sphere's centre
    u: np.ndarray
    v: np.ndarray
    item: object
    normals: np.ndarray = None  # of a triangle's corners


class Rays(NamedTuple):
    origin: np.ndarray
    direction: np.ndarray
    time: np.ndarray
    spot: np.ndarray  # a point of the unit square, which picks one of each light

    def only(self, mask):
        return Rays(*(field[mask] for field in self))


class Hits(NamedTuple):
    """The normals are on the side that is seen."""

    point: np.ndarray
    uv: tuple
    front: np.ndarray
    facing: np.ndarray
    smooth: np.ndarray
    normal: np.ndarray


def _faces(scene):
    for item in scene.objects:
        if item.type == "mesh":
            part = item.file.parts[0] if item.file else None
            points, faces = (part.positions, part.faces) if part else (item.vertices, item.faces)
            for corners in faces:
                a, b, c = points[corners]
                normals = None if item.vertex_normals is None else item.vertex_normals[corners]
                yield Face("triangle", a, b - a, c - a, item, normals)
        elif item.type == "sphere":
            yield Face("sphere", np.array(item.center), None, None, item)
        else:
            yield Face(item.type, *map(np.array, (item.corner, item.u, item.v)), item)


def _turned(mover, vectors, time):
    if not any(mover.spin):
        return vectors
    axis, angle = unit(np.array(mover.spin)), np.radians(np.linalg.norm(mover.spin)) * time[:, None]
    along = np.outer(vectors @ axis, axis)
    return along + (vectors - along) * np.cos(angle) + np.cross(axis, vectors) * np.sin(angle)


def _at_rest(face, rays):
    """The rays as the face sees them: origins from its corner, and directions."""
    item = face.item
    if not any(item.velocity + item.spin):
        return rays.origin - face.corner, rays.direction
    pivot = item.translate if face.kind == "triangle" else face.corner
    offsets = _turned(item, rays.origin - pivot - np.outer(rays.time, item.velocity), -rays.time)
    return offsets + pivot - face.corner, _turned(item, rays.direction, -rays.time)


def _distance(face, rays):
    """Infinite for a miss."""
    offsets, directions = _at_rest(face, rays)
    if face.kind == "sphere":
        middle = -dot(offsets, directions)
        half = np.sqrt(middle**2 - dot(offsets, offsets) + face.item.radius**2)
        t = np.where(middle - half > NEAR, middle - half, middle + half)
        return np.where(t > NEAR, t, np.inf)
    dual = np.linalg.inv([face.u, face.v, np.cross(face.u, face.v)]).T
    start, way = dual @ offsets.T, dual @ directions.T
    t = -start[2] / way[2]
    a, b = start[:2] + t * way[:2]
    inside = (a >= 0) & (b >= 0) & ((a + b if face.kind == "triangle" else np.maximum(a, b)) <= 1)
    return np.where((t > NEAR) & (inside | (face.kind == "plane")), t, np.inf)


def distances(scene, rays):
    """To each ray's first hit."""
    with np.errstate(all="ignore"):
        return np.min([_distance(face, rays) for face in _faces(scene)], axis=0)


def _hits(face, rays, t):
    item, (offsets, directions) = face.item, _at_rest(face, rays)
    offsets = offsets + t[:, None] * directions
    if face.kind == "sphere":
        facing = smooth = unit(offsets)
        x, y, z = facing.T
        uv = 0.5 + np.arctan2(x, z) / (2 * np.pi), 1 - np.arccos(y) / np.pi
        right, up = np.cross((0, 1, 0), facing), np.array([0, 1, 0])
    else:
        a, b = (offsets @ np.linalg.pinv([face.u, face.v])).T
        facing = smooth = unit(np.cross(face.u, face.v)) + 0 * offsets
        uv, right, up = (np.c_[a, b] * getattr(item, "repeat", 1)).T, face.u, face.v
        if face.normals is not None:
            smooth = unit(np.c_[1 - a - b, a, b] @ face.normals)
            smooth *= np.sign(face.normals.sum(axis=0) @ np.cross(face.u, face.v))
    normal = smooth
    if item.material.normal_texture:
        right = unit(right - dot(right, smooth)[:, None] * smooth)
        up = np.cross(smooth, right) * np.sign(dot(np.cross(smooth, right), up))[:, None]
        x, y, z = 2 * _texels(item.material.normal_texture, uv).T[:3, :, None] - 1
        normal = unit(x * right + y * up + z * smooth)
    front = (dot(facing, directions) < 0)[:, None]
    normals = (_turned(item, np.where(front, n, -n), rays.time) for n in (facing, smooth, normal))
    return Hits(rays.origin + t[:, None] * rays.direction, uv, front, *normals)


def _texels(texture, uv):
    """RGBA with straight alpha. No texture is white."""
    colour = np.ones((len(uv[0]), 4))
    if texture is not None:
        height, width, channels = texture.array.shape
        row = wrapped(np.floor(uv[1] * height).astype(int), height, texture.wrap[1])
        column = wrapped(np.floor(uv[0] * width).astype(int), width, texture.wrap[0])
        colour[:, : max(channels, 3)] = texture.array[::-1][row, column]
    return colour


def _in_disc(axis, spot):
    """Points of the unit disc that lies across each axis."""
    first = unit(np.cross(axis, (0.36, 0.48, 0.8)))
    radius, angle = np.sqrt(spot[:, :1]), 2 * np.pi * spot[:, 1:]
    return radius * (np.cos(angle) * first + np.sin(angle) * np.cross(axis, first))


def _incident(light, points, spot):
    """The direction to a point of a light, its distance, and the irradiance that it gives."""
    if light.type == "directional":
        axis = -unit(np.array(light.direction))
        towards = unit(axis + np.tan(np.radians(light.angle) / 2) * _in_disc(axis, spot))
        return towards, np.inf, np.array(light.irradiance)
    if light.type == "area":
        offsets = light.corner + spot @ [light.u, light.v] - points
        gain, power = np.maximum(unit(offsets) @ np.cross(light.v, light.u), 0), light.radiance
    else:
        offsets, gain, power = light.position - points, 1.0, light.intensity
    if light.type == "spot":
        full, rim = np.cos(np.radians([light.inner_angle, light.outer_angle]))
        cosine = -unit(offsets) @ unit(np.array(light.direction))
        gain = np.clip((cosine - rim) / (full - rim + 1e-12), 0, 1) ** 2
    squared = dot(offsets, offsets)
    return unit(offsets), np.sqrt(squared) - NEAR, np.outer(gain / squared, power)


def _visibility(faces, item, at, rays, reach):
    """A smooth face that has just turned from a light is not shaded by its object's way out."""
    share, dips = 1.0 * (dot(at.smooth, rays.direction) > 0), dot(at.facing, rays.direction) <= 0
    for face in faces:
        t = _distance(face, rays)
        hit = (t < reach) & (share > 0)
        there = _hits(face, rays.only(hit), t[hit])
        ignored = dips[hit] & (face.item is item) & (there.front != at.front[hit])[:, 0]
        share[hit] *= 1 - _texels(face.item.material.texture, there.uv)[:, 3] * ~ignored
    return share[:, None]


def _lit(scene, faces, item, at, rays, colour):
    material = item.material
    _, rough, metal, _ = _texels(material.metallic_roughness_texture, at.uv).T[..., None]
    finish = metal * material.metallic, rough * material.roughness

    def reflected(towards):
        return reflectance(material, colour, at.normal, -rays.direction, towards, *finish)

    total = material.emission + 0 * colour
    for light in scene.lights:
        if light.type not in ("ambient", "environment"):
            towards, reach, irradiance = _incident(light, at.point, rays.spot)
            shadows = rays._replace(origin=at.point, direction=towards)
            total += reflected(towards) * irradiance * _visibility(faces, item, at, shadows, reach)
            continue
        cosine = np.sqrt(1 - rays.spot[:, :1])
        towards = at.normal * cosine + _in_disc(at.normal, rays.spot)
        if light.type == "ambient":
            radiance = np.array(light.radiance)
        else:
            radiance = light.strength * sky_colours(light.texture.array, towards)
        albedo = colour if material.type == "diffuse" else reflected(towards) * np.pi / cosine
        total += radiance * albedo * _texels(material.occlusion_texture, at.uv)[:, :1]
    return total


def _scattered(face, at, rays, colour):
    """The weight, the direction and the side of the face, for each ray from a mirror or glass."""
    material, cosine = face.item.material, -dot(rays.direction, at.normal)[:, None]
    mirrored = rays.direction + 2 * cosine * at.normal
    if material.type == "mirror":
        return [(colour, mirrored, 1)]
    is_thin = face.kind in ("plane", "quad")
    ratio = np.where(at.front | is_thin, 1 / material.ior, material.ior)
    inner = np.sqrt(np.maximum(1 - ratio**2 * (1 - cosine**2), 0))
    share = ((ratio * cosine - inner) / (ratio * cosine + inner)) ** 2 / 2
    share += ((cosine - ratio * inner) / (cosine + ratio * inner)) ** 2 / 2
    bent = unit(ratio * rays.direction + (ratio * cosine - inner) * at.normal)
    if is_thin:
        share, bent = 2 * share / (1 + share), rays.direction
    return [(share, mirrored, 1), ((1 - share) * np.where(at.front | is_thin, colour, 1), bent, -1)]


def _radiance(scene, faces, rays, bounces=0):
    out, sky = np.tile(scene.render.background, (len(rays.time), 1)), scene.render.environment
    if sky is not None:
        out = sky_colours(sky.array, rays.direction).astype(float)
    each = np.array([_distance(face, rays) for face in faces])
    nearest = each.argmin(axis=0)
    for index, (face, t) in enumerate(zip(faces, each, strict=True)):
        here = (nearest == index) & (t < np.inf)
        if not here.any():
            continue
        material, own = face.item.material, rays.only(here)
        at = _hits(face, own, t[here])
        colour, alpha = np.split(_texels(material.texture, at.uv) * (*material.color, 1), [3], 1)
        if material.type in ("diffuse", "pbr"):
            colour = _lit(scene, faces, face.item, at, own, colour)
        elif material.type != "unlit":
            ways, colour = _scattered(face, at, own, colour), 0 * colour
            for weight, way, side in ways if bounces < 8 else ():
                way = (
                    way - 2 * side * np.minimum(side * dot(way, at.facing), 0)[:, None] * at.facing
                )
                onward = own._replace(origin=at.point, direction=way)
                colour += weight * _radiance(scene, faces, onward, bounces + 1)
        if (alpha < 1).any():
            behind = _radiance(scene, faces, own._replace(origin=at.point), bounces)
            colour = alpha * colour + (1 - alpha) * behind
        out[here] = colour
    return out


def _camera_rays(scene, x, y, spot, lens, time):
    (width, height), camera = scene.render.size, scene.camera
    ahead = unit(np.subtract(camera.look_at, camera.position))
    right = unit(np.cross(ahead, camera.up))
    offsets = np.outer(x - width / 2, right) + np.outer(y - height / 2, np.cross(ahead, right))
    if isinstance(camera, rt.OrthographicCamera):
        origins, directions = offsets * camera.height / height, ahead + 0 * offsets
    else:
        origins = camera.aperture_radius * _in_disc(ahead, lens)
        directions = ahead + offsets * 2 * np.tan(np.radians(camera.fov_y) / 2) / height
        directions = unit(directions - origins / (camera.focus_distance or 1))
    time = (time - 0.5) * scene.render.shutter
    origins = _turned(camera, origins, time) + camera.position + np.outer(time, camera.velocity)
    return Rays(origins, _turned(camera, directions, time), time, spot)


def _weight(filter, dx, dy):
    if filter == "courant":
        return np.maximum(1 - np.max(abs(np.array([dx, dy, dx - dy])), axis=0), 0)
    if filter == "gaussian":
        return np.exp(-2 * (dx**2 + dy**2)) * (dx**2 + dy**2 <= 2.25)
    return 1.0 * (np.maximum(abs(dx), abs(dy)) < 0.5)


def render(scene, count=1024):
    """The image under each filter, from `count` of scipy's Sobol points in a pixel's area."""
    (width, height), faces = scene.render.size, list(_faces(scene))
    points = qmc.Sobol(7, bits=30, seed=0).random(count) * 2**30
    shifts = np.random.default_rng(0).integers(2**30, size=(height + 2, width + 2, 1, 7))
    points = (points.astype(int) ^ shifts) / 2**30
    y, x = np.mgrid[-1 : height + 1, -1 : width + 1][..., None] + np.moveaxis(points, -1, 0)[:2]
    rest = points.reshape(-1, 7)
    rays = _camera_rays(scene, x.ravel(), y.ravel(), rest[:, 2:4], rest[:, 4:6], rest[:, 6])
    with np.errstate(all="ignore"):
        parts = [rays.only(np.s_[k : k + 30_000]) for k in range(0, len(rest), 30_000)]
        colours = np.concatenate([_radiance(scene, faces, part) for part in parts])
    colours = colours.reshape(*x.shape, 3)
    images = {filter: np.zeros((height, width, 3)) for filter in ("box", "courant", "gaussian")}
    for row, column in np.ndindex(height, width):
        near = np.s_[row : row + 3, column : column + 3]
        for filter, image in images.items():
            weight = _weight(filter, x[near] - column - 0.5, y[near] - row - 0.5)
            image[row, column] = np.tensordot(weight, colours[near], 3) / weight.sum()
    return images
