"""The `raytrace` command.

Each name in COMMANDS is a module here. Its docstring is the help, `add_arguments(parser)` declares
its options, and `run(args)` does the work and may return an exit code. A command imports the
library inside `run`, so that `--help` is instant.
"""

import gc
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from raytrace.cli.messages import plain_messages, say
from raytrace.cli.parser import Parser
from raytrace.cli.signals import exit_on_signals
from raytrace.errors import RaytraceError
from raytrace.version import __version__

COMMANDS = ("init", "render", "rasterize", "warp", "batch", "compare", "compile")
BAD_INPUT = 2


def main() -> NoReturn:
    """Run the command that `sys.argv` names, and end the process."""
    gc.set_threshold(50_000)  # importing and compiling make many objects, and little garbage
    with exit_on_signals():
        code = run(sys.argv[1:])
    gc.freeze()  # or Python would spend a fifth of a second collecting numba's objects as it ends
    sys.exit(code)


def run(words: Sequence[str]) -> int:
    """Run one command line, and return its exit code."""
    try:
        args = build_parser().parse_args(words or ["--help"])
        with plain_messages():
            return args.run(args) or 0
    except RaytraceError as error:
        say(f"error: {error}")
    except MemoryError:
        say("error: out of memory; try a smaller size, or smaller textures or meshes")
    return BAD_INPUT


def build_parser() -> Parser:
    parser = Parser(
        prog="raytrace",
        description="A ray tracer that computes each pixel's integral instead of sampling it.",
        epilog="Start with `raytrace init`. `raytrace COMMAND --help` lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"raytrace {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"raytrace.cli.{name}")
        text = module.__doc__ or ""
        command = commands.add_parser(name, help=text.partition("\n")[0], description=text)
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    return parser
