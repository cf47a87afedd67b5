"""The container of a PLY file: named elements, each a table whose cells are numbers or lists."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Ints
from raytrace.compiler.jit import kernel
from raytrace.errors import InputError
from raytrace.files.meshes import words
from raytrace.files.meshes.polygons import ranges
from raytrace.files.text import PADDING, decode

HEADER_BYTES = 1 << 20  # at most

_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8", "int64": "i8", "uint64": "u8"}
_TYPES |= {np.dtype(code).name: code for code in _TYPES.values()}


class Column(NamedTuple):
    """One property of an element."""

    values: NDArray[Any]  # of a list property, all its lists end to end
    sizes: Ints | None  # the length of each list
    dtype: np.dtype[Any]  # as the header declares it


Table: TypeAlias = dict[str, Column]


class _Property(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    size_bytes: int  # of the number before a list, and 0 if this is no list


@dataclass
class _Element:
    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)


def read_header(data: bytes) -> tuple[str, list[_Element], list[str], int]:
    """The layout, the elements, the comments, and the byte at which the body starts."""
    # Where lines end in a bare CR, an LF after the header is the first byte of the body.
    newline = rb"[\r\n]" if re.match(rb"ply[ \t]*\r(?!\n)", data) else rb"\r\n?|\n"
    end = re.search(rb"[\r\n]\s{0,80}end_header[ \t]*(?:%b)" % newline, data[:HEADER_BYTES])
    if not data.startswith(b"ply") or end is None:
        raise InputError("is cut short, or is not PLY: it has no header from ply to end_header")
    lines = [decode(line).strip() for line in data[: end.start()].splitlines()]
    comments = [line[7:].strip() for line in lines if line.lower().startswith("comment")]
    return *_parse_header(lines), comments, end.end()


def read_elements(data: bytes) -> tuple[dict[str, Table], list[str]]:
    """The tables by name, and the header's comments."""
    layout, elements, comments, body = read_header(data)

    # A cell is a byte of a binary file, or a number of an ASCII one.
    cells = np.frombuffer(data, np.uint8, offset=body)
    if layout == "ascii":
        blocks = words.blocks(data[body:].rstrip(PADDING))
        cells = np.concatenate([[], *map(words.numbers, blocks)])
    tables, position = {}, 0
    for element in elements:
        tables[element.name], position = _read_table(element, cells, position, layout)
    if layout == "ascii" and position < len(cells):
        raise InputError(f"has {len(cells) - position:,} more numbers than its header describes")
    return tables, comments


def _parse_header(lines: list[str]) -> tuple[str, list[_Element]]:
    layout, elements = None, []
    for number, line in enumerate(lines, 1):
        match line.lower().split():
            case ["format", name, *_] if name in _BYTE_ORDERS:
                layout = name
            case ["element", name, count, *_] if count.isdecimal() and len(count) < 19:
                elements.append(_Element(name, int(count)))
            case ["property", kind, name, *_] if layout and elements and kind in _TYPES:
                dtype = np.dtype(_BYTE_ORDERS[layout] + _TYPES[kind])
                elements[-1].properties.append(_Property(name, dtype, 0))
            case ["property", "list", size, kind, name, *_] if (
                layout and elements and kind in _TYPES and _TYPES.get(size, "f")[0] != "f"
            ):
                dtype = np.dtype(_BYTE_ORDERS[layout] + _TYPES[kind])
                elements[-1].properties.append(_Property(name, dtype, int(_TYPES[size][1])))
            case ["format" | "element" | "property", *_]:
                raise InputError(f"line {number}: cannot read `{line[:80]}`")
    if layout is None:
        raise InputError("the header has no format line")
    return layout, [element for element in elements if element.properties]


def _read_table(
    element: _Element, cells: NDArray[Any], start: int, layout: str
) -> tuple[Table, int]:
    """One element's table, and the cell after it."""
    widths = np.array([(p.size_bytes, p.dtype.itemsize) for p in element.properties])
    if layout == "ascii":
        widths = np.minimum(widths, 1)
    short = InputError(f"is cut short or damaged within its {element.count:,} {element.name} rows")
    least = sum(size or value for size, value in widths.tolist())
    if element.count * least > len(cells) - start:
        raise short
    sizes = np.empty((np.count_nonzero(widths[:, 0]), element.count), np.int64)
    end = _measure_lists(cells, start, widths, layout == "binary_big_endian", sizes)
    if end < 0:
        raise short

    table, lists = {}, iter(sizes)
    lengths = least + widths[widths[:, 0] > 0, 1] @ sizes
    places = start + lengths.cumsum() - lengths
    for (name, dtype, _), (size_width, width) in zip(element.properties, widths, strict=True):
        values = cells
        if layout != "ascii":  # a view with a value starting at every byte
            values = np.ndarray(max(len(cells) - width + 1, 0), dtype, cells, strides=(1,))
        if size_width:
            own = next(lists)
            steps = width * ranges(np.zeros_like(own), own)
            table[name] = Column(values[np.repeat(places + size_width, own) + steps], own, dtype)
            places += size_width + width * own
        else:
            table[name] = Column(values[places], None, dtype)
            places += width
    return table, end


@kernel
def _measure_lists(
    cells: NDArray[Any], at: int, widths: Ints, big_endian: bool, sizes: Ints
) -> int:
    """Walk the rows from cell `at`, and fill `sizes` (lists, rows). Returns the end, or −1.

    `widths` has a row for each property: the cells in its list's size, if any, and in one value.
    """
    for row in range(sizes.shape[1]):
        column = 0
        for index in range(len(widths)):
            size_width, width = widths[index, 0], widths[index, 1]
            if at + size_width > len(cells):
                return -1
            size = 0.0 if size_width else 1.0
            for digit in range(size_width):
                size = 256 * size + cells[at + (digit if big_endian else size_width - 1 - digit)]
            at += size_width
            if not 0 <= size * width <= len(cells) - at:
                return -1
            at += int(size) * width
            if size_width:
                sizes[column, row] = int(size)
                column += 1
    return at
