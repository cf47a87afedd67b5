"""Write a commented scene that renders as it is.

The scene is FOLDER/scene.toml. An existing file is never replaced.
"""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from raytrace.cli.messages import print_result


def add_arguments(parser: ArgumentParser) -> None:
    text = "made if need be (default: this one)"
    parser.add_argument("folder", type=Path, nargs="?", default=Path(), metavar="FOLDER", help=text)


def run(args: Namespace) -> None:
    from raytrace.files.starter import write_starter

    scene = write_starter(args.folder)
    command = ["raytrace", "render", _argument(scene), "-o", _argument(scene.with_suffix(".png"))]
    print_result(f"Wrote {scene}. Render it with:\n\n    {shlex.join(command)}\n")


def _argument(path: Path) -> str:
    """The path, spelled so that it cannot be taken for an option."""
    return f"./{path}" if str(path).startswith("-") else str(path)
