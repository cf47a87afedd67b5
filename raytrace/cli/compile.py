"""Compile every kernel now, so that no later run waits for one.

Use it when building a container image, or on each machine of a cluster. Kernels suit the processor
that they were compiled on. RAYTRACE_CACHE_DIR names the folder that they are kept in.
"""

from argparse import ArgumentParser, Namespace

from raytrace.cli.messages import print_result


def add_arguments(parser: ArgumentParser) -> None:
    text = "processes that compile at once (default: one for each core, up to 8)"
    parser.add_argument("--workers", type=int, metavar="N", help=text)


def run(args: Namespace) -> None:
    from raytrace.warmup.everything import compile_everything

    print_result(f"Every kernel is compiled, in {compile_everything(args.workers)}")
