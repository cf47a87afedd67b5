import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

CHECKOUT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of outside sample files and the referee, which the project does not ship."""
    folder = Path(os.environ.get("RAYTRACE_SHARED", CHECKOUT.parent / "shared"))
    if not (folder / "samples").is_dir():
        pytest.skip(
            "the outside samples and referee are absent; RAYTRACE_SHARED names their folder"
        )
    return folder
