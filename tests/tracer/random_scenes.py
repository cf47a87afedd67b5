"""Seeded scenes that the plain ray tracer can draw. Each of the `FEATURES` changes a flat one."""

import numpy as np

import raytrace as rt
from tests.scenes import globe, soup, textured

SIZE = (16, 12)


def plain(rng, kind="diffuse"):
    return rt.Material(type=kind, color=rng.uniform(0.3, 1, 3))


def random_quad(rng, material):
    corner, u, v = rng.normal(size=(3, 3)) * [[0.6], [1.2], [1.2]]
    return rt.Quad(corner=corner, u=u, v=v, material=material, repeat=rng.uniform(0.3, 2, 2))


def random_scene(rng, extras=()):
    wraps = rng.choice(["repeat", "clamp", "mirror"], 2).tolist()
    floor = textured(rng.random((3, 5, 3)), "diffuse", wraps)
    objects = [
        rt.Plane(corner=(0, -0.8, 0), u=(3, 0, 1), v=(0, 0, -3), material=floor),
        random_quad(rng, textured(rng.random((4, 3, 3)), "diffuse")),
        soup(rng.normal(size=(6, 1, 3)) * 0.6 + rng.normal(size=(6, 3, 3)) * 0.7, plain(rng)),
        *extras,
    ]
    lights = [
        rt.DirectionalLight(direction=rng.normal(size=3) - (0, 1.5, 0), irradiance=(1.5, 1.2, 1)),
        rt.PointLight(position=rng.normal(size=3) + np.array([0, 5, 0]), intensity=(20, 25, 30)),
        rt.AmbientLight(radiance=(0.1, 0.1, 0.15)),
    ]
    aim = {"position": (rng.normal() * 2, rng.uniform(0.3, 2), 3.5), "look_at": (0, 0, 0)}
    aim["up"] = (rng.normal() * 0.3, 1, 0)
    camera = rt.Camera(**aim) if rng.random() < 0.7 else rt.OrthographicCamera(**aim, height=3)
    settings = rt.Settings(size=SIZE, background=(0.2, 0.4, 0.7))
    return rt.Scene(camera=camera, objects=objects, lights=lights, render=settings)


def smooth_ball(material, **keys):
    points, faces = globe(3)
    faces = faces[abs(np.linalg.det(points[faces])) > 1e-9]
    vertices = 0.8 * points + (0.2, 0.1, 0.5)
    return rt.Mesh(vertices=vertices, faces=faces, vertex_normals=points, material=material, **keys)


def ball(material, **keys):
    return rt.Sphere(center=(0.3, 0, 1), radius=0.7, material=material, **keys)


def sky(rng):
    return rt.Texture(rng.uniform(0.2, 0.8, (4, 8, 3)))


def on_the_floor(scene, *objects):
    return scene.replace(objects=[scene.objects[0], *objects])


def shiny(rng, scene):
    keys = {"specular": 0.1, "shininess": 20, "emission": (0.1, 0, 0.2)}
    material = textured(rng.random((3, 4, 3)), "diffuse").replace(**keys)
    return on_the_floor(scene, random_quad(rng, material), ball(material))


def smooth(rng, scene):
    return on_the_floor(scene, smooth_ball(plain(rng).replace(specular=0.05)))


def smooth_mirror(rng, scene):
    return on_the_floor(scene, smooth_ball(plain(rng, "mirror")))


def environment(rng, scene):
    texture = sky(rng)
    items = ball(plain(rng, "mirror")), scene.objects[1], random_quad(rng, plain(rng, "mirror"))
    return on_the_floor(scene, *items).replace(
        lights=[rt.EnvironmentLight(texture=texture, strength=0.8)],
        render=scene.render.replace(environment=texture),
    )


def cut_out(rng, scene):
    holes = textured(np.dstack([rng.random((3, 3, 3)), rng.choice([0, 0.4, 1], (3, 3))]), "diffuse")
    sheet = rt.Quad(corner=(-1, 0, 1.5), u=(2, 0, 0), v=(0, 1, -1), material=holes)
    return scene.replace(objects=[*scene.objects, sheet])


def tinted_glass(rng, scene):
    return on_the_floor(scene, ball(plain(rng, "glass")), random_quad(rng, plain(rng, "glass")))


def mapped_pbr(rng, scene):
    material = textured(rng.random((3, 4, 3)), "pbr").replace(
        metallic=0.9,
        roughness=0.9,
        metallic_roughness_texture=rt.Texture(rng.uniform((0, 0.6, 0), 1, (4, 3, 3))),
        normal_texture=rt.Texture(rng.uniform((0.3, 0.3, 0.9), (0.7, 0.7, 1), (5, 5, 3))),
        occlusion_texture=rt.Texture(rng.random((2, 3, 3))),
    )
    lights = [scene.lights[0], rt.EnvironmentLight(texture=sky(rng))]
    return on_the_floor(scene, random_quad(rng, material), ball(material)).replace(lights=lights)


PANEL = rt.AreaLight(corner=(-1, 3, 0), u=(2, 0.3, 0), v=(0, 0, 1.5), radiance=(9, 8, 7))


def area_light(rng, scene):
    return scene.replace(lights=[PANEL, scene.lights[2]])


def wide_sun(rng, scene):
    return scene.replace(lights=[scene.lights[0].replace(angle=25), scene.lights[1]])


def soft_light_in_a_mirror(rng, scene):
    back = rt.Quad(corner=(-2, -1, -1), u=(3, 0, -1), v=(0, 3, 0.3), material=plain(rng, "mirror"))
    return on_the_floor(scene, back, ball(plain(rng))).replace(lights=[PANEL])


def defocus(rng, scene):
    lens = {"aperture_radius": 0.25, "focus_distance": 2.5}
    camera = rt.Camera(position=(0.5, 1, 3.5), look_at=(0, 0, 0), **lens)
    return on_the_floor(scene, scene.objects[1], ball(plain(rng))).replace(camera=camera)


def moving_objects(rng, scene):
    items = (
        scene.objects[1].replace(velocity=(0.5, 0.2, 0), spin=(0, 20, 30)),
        ball(textured(rng.random((3, 4, 3)), "diffuse"), velocity=(-0.4, 0, 0), spin=(10, 60, 0)),
    )
    return on_the_floor(scene, *items).replace(render=scene.render.replace(shutter=0.8))


def moving_camera(rng, scene):
    camera = scene.camera.replace(velocity=(0.4, 0, 0.2), spin=(3, 5, 10))
    scene = on_the_floor(scene, ball(plain(rng, "mirror")))
    return scene.replace(camera=camera, render=scene.render.replace(shutter=1))


def flat_defocus(rng, scene):
    lens = {"aperture_radius": 0.4, "focus_distance": 2}
    back = rt.Quad(corner=(-2, -1, -1), u=(3, 0, -1), v=(0, 3, 0.3), material=plain(rng, "mirror"))
    camera = rt.Camera(position=(0.5, 1, 3.5), look_at=(0, 0, 0), **lens)
    return scene.replace(camera=camera, objects=[*scene.objects, back])


def flat_motion(rng, scene):
    spinning = smooth_ball(plain(rng), velocity=(0.6, 0, 0), spin=(10, 70, 0))
    floor = scene.objects[0].replace(velocity=(1, 0.1, 0))
    camera = scene.camera.replace(velocity=(0, 0.3, 0.2), spin=(3, 5, 10))
    render = scene.render.replace(shutter=0.8)
    return scene.replace(camera=camera, objects=[floor, scene.objects[1], spinning], render=render)


def defocus_in_motion(rng, scene):
    scene = moving_camera(rng, defocus(rng, scene))
    card = random_quad(rng, plain(rng)).replace(velocity=(0.5, 0.2, 0), spin=(0, 20, 30))
    return on_the_floor(scene, card)


FEATURES = [
    *(shiny, smooth, smooth_mirror, environment, cut_out, tinted_glass, mapped_pbr),
    *(area_light, wide_sun, soft_light_in_a_mirror, defocus, moving_objects, moving_camera),
    *(flat_defocus, flat_motion, defocus_in_motion),
]


def scene_with(feature, seed=20, size=(12, 9)):
    rng = np.random.default_rng(seed)
    scene = feature(rng, random_scene(rng))
    return scene.replace(render=scene.render.replace(size=size))
