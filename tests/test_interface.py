"""Every released name, argument, member and flag is still there. Optional ones may be added."""

import json

import pytest

from tests.conftest import CHECKOUT
from tests.interface import REQUIRED, describe

RELEASES = sorted((CHECKOUT / "tests/frozen").glob("*/interface.json"))


def breaks(old, new, place=""):
    """What a caller who relied on `old` would find broken in `new`.

    A default may become None, which leaves the choice to the function, and a flag may leave its
    choices to the library.
    """
    if (place.endswith("/default") and new == "None") or (place.endswith("/choices") and not new):
        return []
    if isinstance(old, list):
        return [f"{place}: {item} is gone" for item in old if item not in new]
    if not isinstance(old, dict):
        return [] if old in (new, REQUIRED) else [f"{place}: was {old}, is {new}"]
    found = []
    for key in old:
        found += breaks(old[key], new[key], f"{place}/{key}") if key in new else [f"{place}/{key}"]
    for key in new.keys() - old.keys():
        if isinstance(new[key], dict) and new[key].get("default") == REQUIRED:
            found.append(f"{place}/{key}: is new and required")
    return found


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.parent.name)
def test_a_release_still_holds(release):
    assert breaks(json.loads(release.read_text("utf-8")), describe()) == []


@pytest.mark.parametrize(
    ("change", "count"),
    [
        ({"extra": {"default": "0"}, "size": {"default": "None", "position": 1}}, 0),
        ({"extra": {"default": REQUIRED}}, 1),
        ({"size": {"default": REQUIRED, "position": 2}}, 1),
        ({"size": {"default": REQUIRED}}, 1),
        ({"mode": {"default": "b", "choices": ["b", "c"]}}, 2),
    ],
)
def test_additions_pass_and_breaks_do_not(change, count):
    old = {"size": {"default": REQUIRED, "position": 1}}
    old["mode"] = {"default": "a", "choices": ["a", "b"]}
    assert len(breaks(old, old | change)) == count
