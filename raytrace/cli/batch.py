"""Render many images into a folder, with a manifest and a contact sheet.

Run it again, and it renders only what is missing, damaged or out of date.
The exit code is 1 if any image failed.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from raytrace.cli.messages import print_result


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("jobs", type=Path, nargs="+", metavar="JOBS|SCENE", help="job, scene or mesh files")
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help="made if need be")
    add("--dry-run", action="store_true", help="check the jobs and list their outputs")
    either = parser.add_mutually_exclusive_group().add_argument
    either("--workers", type=int, metavar="N", help="cores to use on this machine (default: all)")
    either("--scheduler", metavar="ADDRESS", help="render on the workers of this Dask scheduler")


def run(args: Namespace) -> int:
    from raytrace.batch.run import batch_outputs, render_batch

    if args.dry_run:
        for path in batch_outputs(args.jobs, args.output):
            print_result(str(path))
        return 0
    report = render_batch(
        args.jobs, args.output, workers=args.workers, scheduler=args.scheduler, progress=True
    )
    print_result(f"{report}. See {report.sheet}")
    return 1 if report.failed else 0
