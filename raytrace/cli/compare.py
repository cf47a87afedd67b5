"""Measure the difference between two images.

Errors are taken over red, green and blue in linear light, and PSNR has a peak of 1.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from raytrace.cli.messages import print_result


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("first", type=Path, metavar="A", help="an image")
    add("second", type=Path, metavar="B", help="another of the same size, in any format")
    picture = "a picture of the error: as it is in .exr and .npy, else with the largest as white"
    add("-o", "--output", type=Path, metavar="FILE", help=picture)


def run(args: Namespace) -> None:
    from raytrace.files.comparison import compare_files

    print_result(str(compare_files(args.first, args.second, args.output)))
