"""Run one of the project's commands, first setting up an environment for it in `.venv`.

    python run.py raytrace render scenes/hall.toml -o hall.png
    python run.py pytest
    python run.py experiments quadtree --quick

This needs only Python. It installs what the command needs, once, and nothing outside the checkout.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent
ENVIRONMENT = CHECKOUT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")
EXTRAS = {
    "raytrace": "",
    "experiments": "[experiments]",
    "pytest": "[test]",
    "ruff": "[test,lint]",
    "mypy": "[test,lint]",
    "lint-imports": "[test,lint]",
}


def set_up(extras: str) -> None:
    """Install the checkout with these extras, unless that was done for this `pyproject.toml`."""
    wanted = (CHECKOUT / "pyproject.toml").read_bytes() + f"{CHECKOUT}{extras}".encode()
    stamp = ENVIRONMENT / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"
    if stamp.exists():
        return
    print(f"setting up {ENVIRONMENT}", file=sys.stderr, flush=True)
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".{extras}"]
    if subprocess.call(install, cwd=CHECKOUT):
        sys.exit("the installation failed; pip's message is above")
    stamp.touch()


def main(command: str = "", *arguments: str) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("raytrace needs Python 3.11 or later")
    if command not in EXTRAS:
        sys.exit(f"usage: python run.py {'|'.join(EXTRAS)} [ARGUMENT...]")
    set_up(EXTRAS[command])
    is_module = command == "experiments"
    program = [PYTHON, "-m", command] if is_module else [str(PROGRAMS / command)]
    if os.name != "nt":
        os.execv(program[0], [*program, *arguments])  # so that signals reach the command itself
    return subprocess.call([*program, *arguments])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
