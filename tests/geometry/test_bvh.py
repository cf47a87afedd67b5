import numpy as np
import pytest

from raytrace.geometry.bvh import LEAF, MOST_DEPTH, build_bvh
from raytrace.geometry.joined_bvh import joined_bvh
from raytrace.geometry.wide_bvh import widen

RNG = np.random.default_rng(0)
CENTRES = {
    "one": RNG.random((1, 3)),
    "scattered": RNG.normal(size=(500, 3)),
    "coincident": np.ones((300, 3)),
    "ever further apart": np.outer(1.5 ** np.arange(600), (1, 0, 0)),
}


def joined(boxes):
    """A hierarchy made of three, which overlap."""
    firsts = sorted({0, len(boxes) // 9, len(boxes) // 2})
    trees, orders = zip(*map(build_bvh, np.split(boxes, firsts[1:])), strict=True)
    order = np.concatenate([own + first for own, first in zip(orders, firsts, strict=True)])
    return joined_bvh(trees, firsts), order


@pytest.mark.parametrize("build", [build_bvh, joined])
@pytest.mark.parametrize("name", CENTRES)
def test_every_item_is_in_one_leaf_and_inside_all_its_ancestors(name, build):
    centres = CENTRES[name]
    boxes = np.pad(np.stack([centres - 0.1, centres + 0.1], 1), ((0, 0), (0, 0), (0, 1)))
    nodes, order = build(boxes.copy())

    def items_under(index, depth):
        node = nodes[index]
        assert depth < MOST_DEPTH - 1 and node["count"] <= LEAF
        items = list(order[node["first"] :][: node["count"]])
        if not items:
            items = items_under(node["first"], depth + 1) + items_under(
                node["first"] + 1, depth + 1
            )
        assert (abs(boxes[items] - node["centre"]) <= node["half"]).all()
        return items

    assert sorted(items_under(0, 0)) == list(range(len(boxes)))


@pytest.mark.parametrize("name", ["one", "scattered", "coincident"])
def test_a_wide_hierarchy_has_every_item_once_and_inside_all_its_ancestors(name):
    centres, origin, first = CENTRES[name] + 1000, np.array([1000.0, 999, 998, 0]), 5
    boxes = np.pad(np.stack([centres - 0.1, centres + 0.1], 1), ((0, 0), (0, 0), (0, 1)))
    nodes, order = build_bvh(boxes.copy())
    wide = widen(nodes, boxes[order], order, origin, first)

    def items_under(node):
        found = []
        for lane in range(int(node["present"][0]).bit_length()):
            child, sides = node["children"][lane], node["sides"][:, lane]
            items = [~child] if child < 0 else items_under(wide[child - first])
            low, high = np.moveaxis((boxes[items] - origin)[..., :3], 1, 0)
            tight = np.r_[low.min(axis=0), -high.max(axis=0)]
            assert (sides <= tight).all() and (sides > tight - 1e-3).all()
            found += items
        return found

    assert sorted(items_under(wide[0])) == list(range(len(boxes)))
