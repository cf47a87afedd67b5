"""Run an experiment. It writes numbers as CSV, and figures drawn from them, to FOLDER/NAME."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from experiments.peers import PEER_NAMES, SCENES
from experiments.registry import EXPERIMENTS
from raytrace.errors import OutputError, RaytraceError

LIBRARIES = ("matplotlib", "scipy")


def main(arguments: Sequence[str] | None = None) -> int:
    """Gives the exit status: 2 if a library is missing or the folder cannot be written."""
    parser = _parser()
    options = parser.parse_args(arguments)
    own = {key: value for key in ("scenes", "peers", "brief") if (value := getattr(options, key))}
    if own and options.name != "peers":
        parser.error(f"--{next(iter(own))} is an option of the peers experiment alone")
    try:
        _check_libraries()
        for name in EXPERIMENTS if options.name == "all" else [options.name]:
            _run(name, options.out / name, options.quick, **own)
    except RaytraceError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    lines = (f"  {name:<12}{summary}" for name, summary in EXPERIMENTS.items())
    parser = argparse.ArgumentParser(
        prog="python -m experiments",
        description=__doc__,
        epilog="\n".join(["experiments:", *lines]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "name", metavar="NAME", choices=[*EXPERIMENTS, "all"], help="an experiment, or all"
    )
    parser.add_argument("--quick", action="store_true", help="small cases only: under a minute")
    parser.add_argument(
        "--out", metavar="FOLDER", type=Path, default=Path("out"), help="default: %(default)s"
    )
    race = parser.add_argument_group("peers")
    for flag, choices in ("--scenes", SCENES), ("--peers", PEER_NAMES):
        among = f"any of {', '.join(choices)}"
        race.add_argument(flag, metavar="NAME", nargs="+", choices=choices, help=among)
    race.add_argument("--brief", action="store_true", help="only `auto` of ours; no cold starts")
    return parser


def _check_libraries() -> None:
    if missing := [name for name in LIBRARIES if find_spec(name) is None]:
        raise RaytraceError(
            f"the experiments need {' and '.join(missing)}: "
            "run pip install '.[experiments]' in the checkout"
        )


def _run(name: str, out: Path, quick: bool, **own: object) -> None:
    from experiments.harness.machine import record_machine

    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"{out}: the folder cannot be made: {error.strerror}") from None
    print(f"{name}: {EXPERIMENTS[name]}\n{record_machine(out / 'machine.json', quick)}", flush=True)
    import_module(f"experiments.{name}").run(out, quick, **own)
    print(f"\nThe numbers and figures are in {out}\n")


if __name__ == "__main__":
    sys.exit(main())
