"""Progress bars, for a terminal or a notebook."""

import sys
import warnings
from typing import Any


def is_watched() -> bool:
    """Whether a bar would be seen."""
    return _in_notebook() or bool(sys.stderr and sys.stderr.isatty())


def progress_bar(*items: Any, show: bool = True, **options: Any) -> Any:
    """A `tqdm`, which draws nothing unless `show` is set and someone would see it."""
    if _in_notebook():
        with warnings.catch_warnings(action="ignore"):  # without ipywidgets, the bar is text
            from tqdm.auto import tqdm
    else:
        from tqdm import tqdm  # `auto` would import asyncio
    return tqdm(*items, disable=not (show and is_watched()), **options)


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")
