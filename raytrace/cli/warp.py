"""Warp an image in perspective, or flatten a photographed page.

Coordinates are OpenCV's: x runs right, y runs down, and pixel centres are whole numbers. Numbers
may have spaces or commas between them.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TypeAlias

from raytrace.cli.drawing import words
from raytrace.errors import InputError

Size: TypeAlias = tuple[int, int]


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("image", type=Path, metavar="IMAGE", help="the image to warp")
    formats = "the result: .png, .jpg, .tif, .exr or .npy"
    add("-o", "--output", type=Path, required=True, metavar="FILE", help=formats)
    either = parser.add_mutually_exclusive_group(required=True).add_argument
    either("--matrix", nargs="+", metavar="N", help="9 numbers, row by row, from image to output")
    corners = "8 numbers: x and y of a page's top left, top right, bottom right and bottom left"
    either("--corners", nargs="+", metavar="N", help=corners)
    add("--inverse", action="store_true", help="the matrix goes from the output to the image")
    add("--size", metavar="WxH", help="(default: the image's, or the page's longer sides)")
    add("--filter", choices=("box", "courant", "gaussian"), default="box", help="(default: box)")
    borders = "constant, replicate, wrap, reflect or reflect_101, or X,Y (default: constant)"
    add("--border", default="constant", metavar="NAME", help=borders)
    value = "in the image's own units, one or one for each channel (default: 0)"
    add("--border-value", nargs="+", default=["0"], metavar="N", help=value)
    spaces = "of the stored values (default: srgb for 8 and 16 bits, linear for floats)"
    add("--colorspace", choices=("srgb", "linear"), help=spaces)
    add("--magnify", choices=("linear", "nearest"), default="linear", help="(default: linear)")
    add("--labels", action="store_true", help="never blend: take the value that covers most")
    add("--onto", type=Path, metavar="FILE", help="lay the result over this picture, at its size")
    add("--threads", type=int, metavar="N", help="(default: every core)")


def run(args: Namespace) -> None:
    from raytrace.scene.settings import Settings
    from raytrace.warp.files import warp_file

    size = None if args.size is None else Settings(size=args.size).size
    matrix, size = _matrix_and_size(args, size)
    value = _numbers("--border-value", args.border_value)
    borders = words(args.border)
    warp_file(
        args.image,
        args.output,
        matrix,
        size,
        args.colorspace,
        value[0] if len(value) == 1 else value,
        inverse=args.inverse or not args.matrix,
        filter=args.filter,
        border=borders[0] if len(borders) == 1 else borders,
        labels=args.labels,
        onto=args.onto,
        magnify=args.magnify,
        threads=args.threads,
    )


def _matrix_and_size(args: Namespace, size: Size | None) -> tuple[list[list[float]], Size | None]:
    """From `--corners`, the matrix is an inverse one, and the page gives a size if none is set."""
    from raytrace.scene.faults import blame
    from raytrace.warp.corners import flattening

    if args.matrix:
        numbers = _numbers("--matrix", args.matrix, 9)
        return [numbers[:3], numbers[3:6], numbers[6:]], size
    if args.onto:
        raise InputError("--onto: it goes with --matrix, not with --corners")
    if args.inverse:
        raise InputError("--inverse: it goes with --matrix, not with --corners")
    corners = _numbers("--corners", args.corners, 8)
    with blame("--corners"):
        backward, size = flattening(corners, size)
    return backward.tolist(), size


def _numbers(option: str, texts: list[str], count: int | None = None) -> list[float]:
    numbers = []
    for word in words(" ".join(texts)):
        try:
            numbers.append(float(word))
        except ValueError:
            raise InputError(f"{option}: {word!r} is not a number") from None
    if count is not None and len(numbers) != count:
        raise InputError(f"{option}: expected {count} numbers, got {len(numbers)}")
    return numbers
