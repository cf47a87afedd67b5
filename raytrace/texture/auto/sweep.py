"""The kernel that plans fragments a `group` at a time, and sums each in the way that was chosen.

one_texel   the footprint lies in one texel
point       it is smaller than a texel, and the texture interpolates
ramps       approximate coverage: see `ramps`
areas       exact coverage, with a linear weight at each texel's centre
moments     exact coverage and exact first moments
"""

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    double,
    load,
    local_array,
    maximum,
    shuffler,
    splat,
    store,
    trailing_zeros,
)
from raytrace.texture.auto.areas import by_areas
from raytrace.texture.auto.group import (
    GROUP,
    SIZE,
    clear_group,
    fill_group,
    fill_with_cells,
    lanes_of,
    start_run,
)
from raytrace.texture.auto.patches import grid_of, lane_places, load_patch, summed, weigh
from raytrace.texture.auto.planning import plan_group
from raytrace.texture.auto.plans import (
    PLANS,
    Budget,
    Queue,
    Ways,
    enqueue,
    note_variances,
    place_in,
)
from raytrace.texture.auto.ramps import by_ramps
from raytrace.texture.auto.walk import address_of, level_under, texel_number
from raytrace.texture.fragments import NO_TEXTURE, Moments, cells_in, put_moments, put_rectangle
from raytrace.texture.pyramid import fold
from raytrace.texture.storage import read_texel

_q0, _q1, _q2, _q3 = (shuffler(range(4 * k, 4 * k + 4)) for k in range(4))
_reds = shuffler(range(0, 16, 4))


@kernel
def sweep_fragments(
    table: Records,
    mappings: Records,
    runs: Records,
    fragments: Records,
    queue: Queue,
    settings: tuple[float, float, bool, float, float],
    out: Singles,
    notes: Records,
    left: Queue,
) -> tuple[int, int, int]:
    """Integrate the fragments in a queue, or else the cells of some runs.

    `settings` are a `Budget`'s, and the least stretch. What is not done goes into the three rows of
    `left`, whose lengths are the result: to be cut, to be weighed by tents, and stretched. A run's
    cell that is left is written to `fragments`.
    """
    group, plans = local_array(1, GROUP)[0], local_array(1, PLANS)[0]
    clear_group(group)
    waiting, first = (0, 0, 0), 0
    while first < len(queue):
        texture = mappings[fragments[queue[first]].mapping].texture
        count = fill_group(group, mappings, fragments, queue[first:])
        _, waiting = _integrate_group(
            table, texture, group, count, settings, plans, out, notes, left, waiting
        )
        first += count
    for number in range(len(runs)):
        run = runs[number]
        mapping, top, size = mappings[run.mapping], run.y[0], run.y[2] - run.y[0]
        start_run(group, mapping, top, size)
        for cell in range(0, cells_in(run), SIZE):
            start = run.x[0] + cell * size
            fill_with_cells(group, start, size, first)
            undone, waiting = _integrate_group(
                table, mapping.texture, group, SIZE, settings, plans, out, notes, left, waiting
            )
            while undone:
                lane, undone = trailing_zeros(undone), undone & undone - 1
                put_rectangle(fragments[first + lane], start + lane * size, top, size, size)
                fragments[first + lane].mapping = run.mapping
            first += SIZE
    return waiting


@routine
def _integrate_group(
    table: Records,
    texture: int,
    group: Record,
    count: int,
    settings: tuple[float, float, bool, float, float],
    plans: Record,
    out: Singles,
    notes: Records,
    left: Queue,
    waiting: tuple[int, int, int],
) -> tuple[int, tuple[int, int, int]]:
    """Give a bit for each fragment that is not done, and the new lengths of the queues."""
    if texture == NO_TEXTURE:
        for lane in range(count):
            put_moments(out, group.index[lane], splat(1.0, 4), splat(0.0, 4), splat(0.0, 4))
            notes[group.index[lane]].variance = 0
        return 0, waiting
    pyramid = table[place_in(table, texture), 0, 0]
    budget = Budget(settings[0], settings[1], settings[2], settings[3])
    ways, variances, allowances = plan_group(pyramid, group, count, budget, settings[4], plans)
    note_variances(group, count, variances, allowances, notes)
    undone = (1 << count) - 1 & ~_sweep_group(pyramid, group, plans, ways, budget.sloped, out)
    if undone == 0:
        return 0, waiting
    to_cut = enqueue(group, undone & ~(ways.tents | ways.stretched), left[0], waiting[0])
    tents = enqueue(group, ways.tents, left[1], waiting[1])
    return undone, (to_cut, tents, enqueue(group, ways.stretched, left[2], waiting[2]))


@inline
def _sweep_group(
    pyramid: Record, group: Record, plans: Record, ways: Ways, sloped: bool, out: Singles
) -> int:
    """Write the moments of a group's fragments. Give a bit for each that is done."""
    done, zero = ways.one_texel | ways.point, splat(0.0, 4)
    if ways.one_texel:
        _copy_texels(pyramid, group, plans, ways.one_texel, out)
    left = ways.point
    while left:
        k, left = trailing_zeros(left), left & left - 1
        put_moments(out, group.index[k], _interpolated(pyramid, plans, k), zero, zero)
    for first in range(0, SIZE, 4):
        ramps, exact = ways.ramps >> first & 15, (ways.areas | ways.moments) >> first & 15
        if ramps and sloped:
            done |= put_four(by_ramps(pyramid, plans, first, True), ramps, group, first, out)
        elif ramps:
            done |= put_four(by_ramps(pyramid, plans, first, False), ramps, group, first, out)
        if ways.moments >> first & 15:
            done |= put_four(by_areas(pyramid, plans, first, True), exact, group, first, out)
        elif exact:
            done |= put_four(by_areas(pyramid, plans, first, False), exact, group, first, out)
    return done


@inline
def put_four(moments: Moments, wanted: int, group: Record, first: int, out: Singles) -> int:
    """Write those of four results that are wanted. Give their bits, but not for a NaN."""
    (mean, along_x, along_y), index = moments, load(group.index, first, 4)
    if wanted & 1:
        put_moments(out, index[0], _q0(mean), _q0(along_x), _q0(along_y))
    if wanted & 2:
        put_moments(out, index[1], _q1(mean), _q1(along_x), _q1(along_y))
    if wanted & 4:
        put_moments(out, index[2], _q2(mean), _q2(along_x), _q2(along_y))
    if wanted & 8:
        put_moments(out, index[3], _q3(mean), _q3(along_x), _q3(along_y))
    return (wanted & bits(_reds(mean) == _reds(mean))) << first


@inline
def _copy_texels(pyramid: Record, group: Record, plans: Record, wanted: int, out: Singles) -> None:
    width, height = lanes_of(plans.width), lanes_of(plans.height)
    column = fold(lanes_of(plans.left), width, pyramid.wrap_u)
    row = fold(lanes_of(plans.top), height, pyramid.wrap_v)
    addresses = local_array(SIZE, np.int64)
    store(addresses, 0, address_of(lanes_of(plans.address), width, column, row))
    zero = splat(0.0, 4)
    while wanted:
        k, wanted = trailing_zeros(wanted), wanted & wanted - 1
        level = level_under(pyramid, plans, k)
        colour = read_texel(level, texel_number(level, addresses[k]))
        put_moments(out, group.index[k], double(colour), zero, zero)


@inline
def _interpolated(pyramid: Record, plans: Record, k: int) -> Lanes:
    u, v = plans.point_u[k] - np.float32(0.5), plans.point_v[k] - np.float32(0.5)
    columns, rows = lane_places()
    left, top = np.floor(u), np.floor(v)
    grid = grid_of(pyramid, 0)
    texels = load_patch(grid, int(plans.left[k] + left), int(plans.top[k] + top), 0)
    across, down = 1 - absolute(columns - (u - left)), 1 - absolute(rows - (v - top))
    return summed(weigh(texels, maximum(across, 0.0) * maximum(down, 0.0)))
