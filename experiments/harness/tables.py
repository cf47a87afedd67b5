"""Numbers as CSV, and tables for the terminal."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from raytrace.files.atomic import atomic_write

Row: TypeAlias = dict[str, Any]


class Claim(NamedTuple):
    """A published statement beside what was measured. `holds` is None if it was not tested."""

    claim: str
    published: str
    measured: str
    holds: bool | None


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> list[Row]:
    """Write rows, and give them as they are read back: draw figures from that.

    Name a column with its unit, as in `time_ms`. A row may leave columns out.
    """
    rows = list(rows)
    text = io.StringIO()
    columns = dict.fromkeys(column for row in rows for column in row)
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _text(value, 9) for key, value in row.items()} for row in rows)
    with atomic_write(path) as file:
        file.write(text.getvalue().encode())
    return read_csv(path)


def read_csv(path: Path) -> list[Row]:
    """Rows with their numbers as numbers, and None for an empty cell."""
    with path.open(newline="", encoding="utf-8") as file:
        return [{key: _value(text) for key, text in row.items()} for row in csv.DictReader(file)]


def select(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    """The rows that have these values."""
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def column(rows: Iterable[Row], name: str) -> list[Any]:
    return [row[name] for row in rows]


def distinct(rows: Iterable[Row], name: str) -> list[Any]:
    """A column's values without repeats, in order of appearance."""
    return list(dict.fromkeys(column(rows, name)))


def print_table(rows: Sequence[Mapping[str, Any]], title: str = "") -> None:
    """Print rows as an aligned Markdown table."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [names, *([_text(row.get(name), 4) for name in names] for row in rows)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n" if title else "")
    for line in lines:
        print("|", " | ".join(map(str.ljust, line, widths)), "|")


def report_claims(out: Path, claims: Iterable[Claim]) -> None:
    """Print the table of published, measured and holds, and write it to `claims.csv`."""
    verdicts = {True: "yes", False: "no", None: "not tested"}
    rows = [claim._asdict() | {"holds": verdicts[claim.holds]} for claim in claims]
    write_csv(out / "claims.csv", rows)
    print_table(rows)


def _text(value: Any, digits: int) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"
    return str(value)


def _value(text: str) -> Any:
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            continue
    return text or None
