"""The one reader of users' tables: it finds the header, and reads columns by their meaning."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from satcache_env.support.input_log import logged
from satcache_env.support.messages import InputError, listed, notify
from satcache_env.tables.clock import choose_clock
from satcache_env.tables.columns import Body
from satcache_env.tables.header import Header, Layout, find_header
from satcache_env.tables.headings import Column, Found, is_unit, matches_of
from satcache_env.tables.naming import Naming
from satcache_env.tables.rows import Reading, readings
from satcache_env.tables.values import Table

__all__ = ["Column", "Naming", "Table", "read_table"]


def read_table(
    path: Path,
    kind: str,
    columns: Sequence[Column],
    max_rows: int,
    rows_are: str = "rows",
    headerless: Layout | None = None,
    note_unused: bool = True,
    naming: Naming | None = None,
    ways: Iterable[Reading] | None = None,
) -> Table:
    """`headerless` gives the headings of a known layout, if a first row fits it.

    With `note_unused`, the user hears of headings that might have meant an optional column.
    `ways` gives the rows of a file that is not laid out as a table.
    """
    naming = naming or Naming(columns)
    header = find_header(path, ways or readings(path, kind), columns, headerless, naming)
    reading, where = header.reading, header.reading.where(path, header.line)
    found = _find_columns(header, columns, naming, where)
    positions = {name: column.positions for name, column in found.items()}
    body = Body(path, reading.separator, header.headings, header.written, positions)
    too_long = reading.surely_exceeds(header.line + max_rows)
    if not too_long:
        body.gather(reading.batches(), header.line, max_rows)
    if not 1 <= len(body.lines) <= max_rows:
        count = f"more than the limit of {max_rows:,}" if too_long or body.lines else "no"
        raise InputError(f"{path} holds {count} {rows_are}. Give 1 to {max_rows:,}.")
    used = {at for each in positions.values() for at in each}
    unused = [heading for at, heading in enumerate(header.headings) if heading and at not in used]
    titles = [" ".join(row) for row in header.above]
    table = Table(
        path, reading.separator, reading.counts, body.lines, body.columns, found, unused, titles
    )
    _refuse_units_row(table, columns)
    absent = [column.name for column in columns if column.name not in found]
    if note_unused and unused and absent:
        notify(
            f"{where}: not using {listed(map(repr, unused))}. If one of them is the "
            f"{' or the '.join(absent)}, give it that heading{naming.offer(absent[0]) or '.'}"
        )
    return logged(table)


def _find_columns(
    header: Header, columns: Sequence[Column], naming: Naming, where: str
) -> dict[str, Found]:
    found = naming.found(header.headings, where)
    taken = {at for column in found.values() for at in column.positions}
    headings = ["" if at in taken else heading for at, heading in enumerate(header.headings)]
    for column in columns:
        if column.name in found:
            continue
        if chosen := _choose(headings, header.below, column, naming, where):
            found[column.name] = chosen
        elif column.required:
            raise InputError(f"{where}: no column is left for the {column.name}. Name it too.")
    return found


def _choose(
    headings: Sequence[str], rows: list[list[str]], column: Column, naming: Naming, where: str
) -> Found | None:
    if not (matches := matches_of(headings, column)):
        return None
    best, *others = matches
    remedy = naming.offer(column.name) or "."
    if any(other.rank == best.rank for other in others):
        raise InputError(f"{where}: two columns are headed {column.name}. Rename one{remedy}")
    chosen: Found | None = best.found(headings[best.position], column, where)
    if not others:
        return chosen
    names = listed(repr(headings[match.position]) for match in matches)
    if column.is_clock:
        known = [best, *(match for match in others if match.unit in ("", *column.units))]
        chosen = choose_clock([m.found(headings[m.position], column, where) for m in known], rows)
    if chosen is None:
        raise InputError(
            f"{where}: each of {names} could be the {column.name}, and they differ. "
            f"Keep one whole time, such as 2024-04-13T12:00:00Z, and rename the others{remedy}"
        )
    notify(f"{where}: of {names}, the {column.name} is read from {chosen.heading}.")
    return chosen


def _refuse_units_row(table: Table, columns: Sequence[Column]) -> None:
    first = {name: cells[0] for name, cells in table.columns.items()}
    has_unit = any(is_unit(first[c.name], c) for c in columns if c.name in first)
    has_gap = any(first[c.name] in ("", "-") for c in columns if c.required)
    if (has_unit or has_gap) and not any(map(str.isdigit, "".join(first.values()))):
        raise InputError(
            f"{table.where(0)}: this is not a whole row of data. If it gives units, move them "
            "into the headings, as in size (MB), and delete it."
        )
