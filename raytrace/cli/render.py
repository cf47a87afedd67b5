"""Ray trace a scene file or a mesh.

An option that is left out takes its value from the scene's [render] table.
"""

from argparse import ArgumentParser, Namespace

from raytrace.cli.drawing import add_output_arguments, add_scene_arguments, draw

SETTINGS = ("filter", "sigma", "method", "edges", "tolerance", "samples")
METHODS = "auto, quadtree, reference, ellipse, paper, nearest, bilinear, trilinear or supersample"


def add_arguments(parser: ArgumentParser) -> None:
    add_scene_arguments(parser)
    add = parser.add_argument
    add("--filter", metavar="F", help="the pixel filter: box, courant or gaussian")
    add("--sigma", type=float, metavar="S", help="the Gaussian's width in pixels (default: 0.5)")
    add("--method", metavar="M", help=f"how textures are integrated: {METHODS}")
    add("--edges", metavar="E", help="how outlines are found: exact, hexagon or none")
    add("--tolerance", type=float, metavar="T", help="the RMS error allowed (default: 0.001)")
    add("--samples", type=int, metavar="N", help="rays in a pixel, for supersample (default: 16)")
    add_output_arguments(parser)


def run(args: Namespace) -> None:
    from raytrace.scene.settings import Settings
    from raytrace.tracer.render import render

    given = {name: value for name in SETTINGS if (value := getattr(args, name)) is not None}
    checked = Settings(**given)
    draw(args, render, **{name: getattr(checked, name) for name in given})
