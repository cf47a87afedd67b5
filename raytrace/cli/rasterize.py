"""Draw a scene file or a mesh with the Gouraud rasterizer."""

from argparse import ArgumentParser, Namespace

from raytrace.cli.drawing import add_output_arguments, add_scene_arguments, draw

EDGES = ("smooth", "hexagon", "none")
SPANS = ("segmented", "scalar", "even-odd", "sierpinski")


def add_arguments(parser: ArgumentParser) -> None:
    add_scene_arguments(parser)
    for option, choices, text in [
        ("--edges", EDGES, "how outlines are antialiased"),
        ("--spans", SPANS, "how spans are filled"),
    ]:
        text = f"{text} (default: {choices[0]})"
        parser.add_argument(option, type=str.lower, choices=choices, default=choices[0], help=text)
    add_output_arguments(parser)


def run(args: Namespace) -> None:
    from raytrace.raster.rasterize import rasterize

    draw(args, rasterize, edges=args.edges, spans=args.spans)
