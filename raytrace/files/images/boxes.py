"""The nested boxes in which AVIF, JPEG 2000 and JPEG XL keep their headers. ISO/IEC 14496-12."""

import struct
from collections.abc import Iterator


def boxes(data: bytes, start: int = 0, end: int | None = None) -> Iterator[tuple[bytes, int, int]]:
    """Each box's type, and where its body starts and ends."""
    end = len(data) if end is None else end
    while start + 8 <= end:
        size, kind = struct.unpack_from(">I4s", data, start)
        body = start + 8
        if size == 1:
            (size,), body = struct.unpack_from(">Q", data, body), body + 8
        stop = start + size if size else end
        if not body <= stop <= end:
            return
        yield kind, body, stop
        start = stop


def find_boxes(data: bytes, *path: bytes) -> list[tuple[int, int]]:
    """Where the body of each box starts and ends, that is reached through these types."""
    spans = [(0, len(data))]
    for wanted in path:
        version = 4 if wanted == b"meta" else 0  # bytes before the boxes inside it
        found = (box for span in spans for box in boxes(data, *span))
        spans = [(body + version, stop) for kind, body, stop in found if kind == wanted]
    return spans
