"""A plain ray tracer in numpy: every ray against every face. It shares no code with the package."""

import numpy as np

import raytrace as rt
from tests.naive import wrapped


def _faces(scene):
    """(kind, corner, u, v, object) for each face."""
    for item in scene.objects:
        if item.type == "mesh":
            for a, b, c in item.file.parts[0].positions[item.file.parts[0].faces]:
                yield "triangle", a, b - a, c - a, item
        elif item.type == "sphere":
            yield "sphere", np.array(item.center), None, None, item
        else:
            yield item.type, *map(np.array, (item.corner, item.u, item.v)), item


def _dot(a, b):
    return np.einsum("...i,...i", a, b)


def _unit(a):
    return a / np.sqrt(_dot(a, a))[..., None]


def _meet(face, origins, directions):
    """Distance (infinite for a miss), face coordinates and normal."""
    kind, corner, u, v, item = face
    offsets = origins - corner
    if kind == "sphere":
        middle = -_dot(offsets, directions)
        half = np.sqrt(middle**2 - _dot(offsets, offsets) + item.radius**2)
        t = np.where(middle - half > 1e-7, middle - half, middle + half)
        normal = _unit(offsets + t[:, None] * directions)
        a = 0.5 + np.arctan2(normal[:, 0], normal[:, 2]) / (2 * np.pi)
        return np.where(t > 1e-7, t, np.inf), a, 1 - np.arccos(normal[:, 1]) / np.pi, normal
    normal = np.cross(u, v)
    t = -(offsets @ normal) / (directions @ normal)
    a, b = ((offsets + t[:, None] * directions) @ np.linalg.pinv([u, v])).T
    inside = (a >= 0) & (b >= 0) & ((a + b if kind == "triangle" else np.maximum(a, b)) <= 1)
    t = np.where((t > 1e-7) & (inside | (kind == "plane")), t, np.inf)
    repeat = getattr(item, "repeat", (1, 1))
    return t, a * repeat[0], b * repeat[1], np.broadcast_to(_unit(normal), origins.shape)


def _colour(material, a, b):
    colour = np.tile([*material.color, 1.0], (len(a), 1))
    if (texture := material.texture) is not None:
        height, width, channels = texture.array.shape
        row = wrapped(np.floor(b * height).astype(int), height, texture.wrap[1])
        column = wrapped(np.floor(a * width).astype(int), width, texture.wrap[0])
        colour[:, : max(channels, 3)] *= texture.array[::-1][row, column]
    return colour[:, :3], colour[:, 3:]


def _light(scene, faces, points, normals):
    total = np.zeros_like(points)
    for light in scene.lights:
        if light.type == "ambient":
            total += light.radiance
            continue
        if light.type == "directional":
            towards = np.broadcast_to(-_unit(np.array(light.direction)), points.shape)
            reach, gain, power = np.inf, 1.0, light.irradiance
        else:
            reach = np.linalg.norm(light.position - points, axis=1)
            towards, gain, power = _unit(light.position - points), 1 / reach**2, light.intensity
        if light.type == "spot":
            full, rim = np.cos(np.radians([light.inner_angle, light.outer_angle]))
            cosine = -towards @ _unit(np.array(light.direction))
            gain = gain * np.clip((cosine - rim) / (full - rim + 1e-12), 0, 1) ** 2
        gain = gain * np.maximum(_dot(normals, towards), 0) / np.pi
        for face in faces:
            t, a, b, _ = _meet(face, points, towards)
            hit = t < reach
            gain[hit] *= 1 - _colour(face[4].material, a[hit], b[hit])[1][:, 0]
        total += gain[:, None] * power
    return total


def _radiance(scene, faces, origins, directions, bounces=0):
    out = np.tile(scene.render.background, (len(origins), 1))
    hits = [_meet(face, origins, directions) for face in faces]
    nearest = np.argmin([hit[0] for hit in hits], axis=0)
    for index, (t, a, b, normal) in enumerate(hits):
        here = (nearest == index) & (t < np.inf)
        if not here.any():
            continue
        material, rays, normal = faces[index][4].material, directions[here], normal[here]
        points = origins[here] + t[here, None] * rays
        entering = _dot(normal, rays) < 0
        normal = np.where(entering[:, None], normal, -normal)
        colour, alpha = _colour(material, a[here], b[here])
        if material.type == "diffuse":
            colour = colour * _light(scene, faces, points, normal)
        elif material.type != "unlit" and bounces == 8:
            colour = colour * 0
        elif material.type != "unlit":
            cosine = -_dot(rays, normal)[:, None]
            seen = _radiance(scene, faces, points, rays + 2 * cosine * normal, bounces + 1)
            if material.type == "glass":
                ratio = np.where(entering, 1 / material.ior, material.ior)[:, None]
                inner = np.sqrt(np.maximum(1 - ratio**2 * (1 - cosine**2), 0))
                share = ((ratio * cosine - inner) / (ratio * cosine + inner)) ** 2 / 2
                share += ((cosine - ratio * inner) / (cosine + ratio * inner)) ** 2 / 2
                bent = _unit(ratio * rays + (ratio * cosine - inner) * normal)
                seen = share * seen + (1 - share) * _radiance(
                    scene, faces, points, bent, bounces + 1
                )
            colour = colour * seen
        if (alpha < 1).any():
            colour = alpha * colour + (1 - alpha) * _radiance(scene, faces, points, rays, bounces)
        out[here] = colour
    return out


def _weight(filter, dx, dy):
    if filter == "courant":
        return np.maximum(1 - np.max(abs(np.array([dx, dy, dx - dy])), axis=0), 0)
    if filter == "gaussian":
        return np.exp(-2 * (dx**2 + dy**2)) * (dx**2 + dy**2 <= 2.25)
    return 1.0 * (np.maximum(abs(dx), abs(dy)) < 0.5)


def render(scene, side=32):
    """The image under each filter, from side² jittered rays in a pixel's area."""
    (width, height), camera = scene.render.size, scene.camera
    grid = np.mgrid[: (height + 2) * side, : (width + 2) * side]
    y, x = (grid + np.random.default_rng(0).random(grid.shape)) / side - 1
    ahead = _unit(np.subtract(camera.look_at, camera.position))
    right = _unit(np.cross(ahead, camera.up))
    offsets = np.outer(x - width / 2, right) + np.outer(y - height / 2, np.cross(ahead, right))
    if isinstance(camera, rt.OrthographicCamera):
        origins, directions = offsets * camera.height / height, ahead + 0 * offsets
    else:
        step = 2 * np.tan(np.radians(camera.fov_y) / 2) / height
        origins, directions = 0 * offsets, _unit(ahead + offsets * step)
    with np.errstate(all="ignore"):
        colours = _radiance(scene, list(_faces(scene)), origins + camera.position, directions)
    colours = colours.reshape(*x.shape, 3)
    images = {filter: np.zeros((height, width, 3)) for filter in ("box", "courant", "gaussian")}
    for row, column in np.ndindex(height, width):
        near = np.s_[row * side : (row + 3) * side, column * side : (column + 3) * side]
        for filter, image in images.items():
            weight = _weight(filter, x[near] - column - 0.5, y[near] - row - 0.5)
            image[row, column] = np.tensordot(weight, colours[near]) / weight.sum()
    return images
