"""Turn eight rows of four numbers into columns that have a lane for each row, and back."""

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, join, shuffler
from raytrace.compiler.triples import Triple, triple

_first, _second, _third, _fourth = (shuffler(range(column, 32, 4)) for column in range(4))
_interleaved = shuffler(lane // 4 + lane % 4 * 8 for lane in range(32))


@inline
def to_columns(rows: Lanes) -> tuple[Triple, Lanes]:
    """The first three columns, and the last."""
    return triple(_first(rows), _second(rows), _third(rows)), _fourth(rows)


@inline
def from_columns(three: Triple, last: Lanes) -> Lanes:
    return _interleaved(join(join(three[0], three[1]), join(three[2], last)))
