"""What `render` and `rasterize` share: their options, and the steps around the drawing."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from raytrace.cli.messages import print_result

if TYPE_CHECKING:
    from raytrace.film.frame import Frame


def add_scene_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("scene", type=Path, metavar="SCENE", help="a .toml or .json scene, or a mesh file")
    formats = "the image: .png, .jpg, .tif and others (sRGB), or .exr, .hdr or .npy (linear)"
    add("-o", "--output", type=Path, required=True, metavar="FILE", help=formats)
    add("--size", metavar="WxH", help="in pixels, such as 640x360")
    sky = "for a mesh file: a latitude-longitude image, in place of the studio's sky"
    add("--environment", metavar="FILE", help=sky)


def add_output_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    passes = "any of depth, id, normal, uv, error, position, face, barycentric and flow"
    add("--passes", type=words, default=(), metavar="P,P", help=passes)
    add("--alpha", action="store_true", help="leave the background out, and write alpha")
    add("--bits", type=int, choices=(8, 16), default=8, help="for PNG and TIFF (default: 8)")
    add("--threads", type=int, metavar="N", help="(default: every core)")
    add("--stats", action="store_true", help="print the time taken and other figures")


def words(text: str) -> list[str]:
    """A list with commas between its words."""
    return text.replace(",", " ").split()


def draw(args: Namespace, renderer: Callable[..., "Frame"], **settings: Any) -> None:
    """Check all that can be checked, then draw the scene with `renderer` and save it."""
    from raytrace.files.frames import check_output
    from raytrace.files.scenes import load_scene
    from raytrace.film.passes import PASSES
    from raytrace.scene.faults import blame
    from raytrace.scene.fields import choose
    from raytrace.scene.settings import Settings
    from raytrace.workers import thread_count

    with blame("--passes"):
        passes = [choose(name, tuple(PASSES)) for name in args.passes]
    threads = thread_count(args.threads)
    size = None if args.size is None else Settings(size=args.size).size
    check_output(args.output, transparent=args.alpha, bits=args.bits, passes=passes)
    scene = load_scene(args.scene, size=size, environment=args.environment)
    check_output(args.output, size=scene.render.size)
    with blame(args.scene):
        frame = renderer(
            scene, threads=threads, passes=passes, alpha=args.alpha, progress=True, **settings
        )
    frame.save(args.output, bits=args.bits)
    if args.stats:
        _print_figures(frame.stats)


def _print_figures(figures: dict[str, Any]) -> None:
    """One figure to a line, as `name: value`."""
    for name, value in figures.items():
        print_result(f"{name}: {value:.4g}" if isinstance(value, float) else f"{name}: {value}")
