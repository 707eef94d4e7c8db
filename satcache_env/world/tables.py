"""The one reader of users' tables: it finds the header, and reads columns by their meaning."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from satcache_env.support.messages import InputError, listed, notify
from satcache_env.world.headings import Column, find_columns, is_unit, missing_columns
from satcache_env.world.table_columns import Body, is_comment
from satcache_env.world.table_rows import Reading, readings
from satcache_env.world.table_values import Table

__all__ = ["Column", "Table", "read_table"]

Layout = Callable[[Sequence[str]], Sequence[str] | None]
Row = tuple[int, list[str]]

_HEAD_ROWS = 50  # the header is looked for this far down, not counting comments


def read_table(
    path: Path,
    kind: str,
    columns: Sequence[Column],
    max_rows: int,
    rows_are: str = "rows",
    headerless: Layout | None = None,
    note_unused: bool = True,
) -> Table:
    """`headerless` gives the headings of a known layout, if a first row fits it.

    With `note_unused`, the user hears of headings that might have meant an optional column.
    """
    reading, (line, headings) = _find_header(path, kind, columns, headerless)
    where = f"{path}, line {line}"
    found = find_columns(headings, columns, where)
    positions = {name: column.position for name, column in found.items()}
    body = Body(path, reading.separator, headings, positions)
    too_long = reading.surely_exceeds(line + max_rows)
    if not too_long:
        body.gather(reading.batches(), line, max_rows)
    if not 1 <= len(body.lines) <= max_rows:
        count = f"more than the limit of {max_rows:,}" if too_long or body.lines else "no"
        raise InputError(f"{path} holds {count} {rows_are}. Give 1 to {max_rows:,}.")
    unused = [h for at, h in enumerate(headings) if h and at not in positions.values()]
    table = Table(path, reading.separator, body.lines, body.columns, found, unused)
    _refuse_units_row(table, columns)
    absent = [column.name for column in columns if column.name not in found]
    if note_unused and unused and absent:
        notify(
            f"{where}: not using {listed(map(repr, unused))}. "
            f"If one of them is the {' or the '.join(absent)}, give it that heading."
        )
    return table


def _find_header(
    path: Path, kind: str, columns: Sequence[Column], headerless: Layout | None
) -> tuple[Reading, Row]:
    """Where a known layout stands in for the header, its line is the one above the data."""
    required = [column.name for column in columns if column.required]
    nearest_line, fewest_missing = 1, required
    for reading, (line, headings) in _possible_headers(readings(path, kind), headerless):
        missing = missing_columns(headings, columns)
        if not missing:
            return reading, (line, headings)
        if len(missing) < len(fewest_missing):
            nearest_line, fewest_missing = line, missing
    raise InputError(
        f"{path}, line {nearest_line}: found no header that names {', '.join(fewest_missing)}, "
        "so the order of the columns is unknown. "
        f"Give a first row such as: {','.join(column.name for column in columns)}"
    )


def _possible_headers(
    ways: Iterable[Reading], headerless: Layout | None
) -> Iterator[tuple[Reading, Row]]:
    """Ordinary rows, however the file is cut, come before comments and known layouts."""
    last_resorts: list[tuple[Reading, Row]] = []
    for reading in ways:
        rows, comments = _head(reading)
        yield from ((reading, row) for row in rows)
        last_resorts += [(reading, row) for row in reversed(comments)]
        line, first = next(((line, row) for line, row in rows if any(row[1:])), (0, []))
        if headerless and (implied := headerless(first)):
            headings = [*implied, *[""] * (len(first) - len(implied))]
            last_resorts.append((reading, (line - 1, headings)))
    yield from last_resorts


def _head(reading: Reading) -> tuple[list[Row], list[Row]]:
    """The first rows, and the comments above them."""
    rows: list[Row] = []
    comments: list[Row] = []
    numbered = (row for batch in reading.head() for row in zip(*batch, strict=True))
    # Under the wrong separator the file may not be readable. Under the right one, the fault is
    # met again with the body.
    with contextlib.suppress(InputError):
        for line, cells in numbered:
            row = [cell.strip() for cell in cells]
            if any(row) and not is_comment(row):
                rows.append((line, row))
            elif any(row) and not rows:
                comments.append((line, row))
            if len(rows) == _HEAD_ROWS:
                break
    return rows, comments


def _refuse_units_row(table: Table, columns: Sequence[Column]) -> None:
    first = {name: cells[0] for name, cells in table.columns.items()}
    has_unit = any(is_unit(first[c.name], c) for c in columns if c.name in first)
    has_gap = any(first[c.name] in ("", "-") for c in columns if c.required)
    if (has_unit or has_gap) and not any(map(str.isdigit, "".join(first.values()))):
        raise InputError(
            f"{table.where(0)}: this is not a whole row of data. If it gives units, move them "
            "into the headings, as in size (MB), and delete it."
        )
