"""The one reader of users' tables: it finds the header, and reads columns by their meaning."""

import itertools
import math
import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from satcache_env.support.messages import InputError
from satcache_env.world import cells
from satcache_env.world.table_rows import HEAD_ROWS, Row, readings

Shown = TypeVar("Shown")
Layout = Callable[[Sequence[str]], Sequence[str] | None]


@dataclass(frozen=True)
class Column:
    name: str
    synonyms: tuple[str, ...] = ()
    required: bool = True
    # The units a heading may name, as in "size (MB)" or "size_mb", and the factor for each.
    units: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class _Found:
    position: int
    factor: float


@dataclass(frozen=True)
class Table:
    path: Path
    separator: str
    lines: Sequence[int]
    columns: Mapping[str, list[str]]
    factors: Mapping[str, float]

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, name: str) -> bool:
        return name in self.columns

    def where(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def error(self, row: int, name: str, fault: str) -> InputError:
        """`fault` goes on from the cell's text, and ends with the remedy."""
        return InputError(f"{self.where(row)}: {name} {self.columns[name][row][:60]!r} {fault}.")

    def texts(self, name: str, blank_allowed: bool = False) -> list[str]:
        texts = self.columns[name] if self.has(name) else [""] * len(self)
        if not blank_allowed and "" in texts:
            raise self.error(texts.index(""), name, "is empty. Fill it in or delete the row")
        return texts

    def choices(self, name: str, names: Sequence[str], remedy: str) -> NDArray[np.int32]:
        """Each cell's place among `names`, given by name or by number from 0."""
        places = {str(place): place for place in range(len(names))}
        places |= {cells.plain(known): place for place, known in reversed(list(enumerate(names)))}
        texts = self.texts(name)
        place_of = {text: places.get(cells.plain(text), -1) for text in set(texts)}
        chosen = np.fromiter((place_of[text] for text in texts), np.int32, len(texts))
        for row in np.flatnonzero(chosen < 0)[:1]:
            raise self.error(row, name, remedy)
        return chosen

    def numbers(
        self, name: str, low: float = -math.inf, high: float = math.inf, may_group: bool = True
    ) -> NDArray[np.float64]:
        """`may_group` is False where no value could reach a thousand."""
        mark = self._decimal_mark(name) if may_group else "."
        texts = self.texts(name) if may_group else [t.replace(",", ".") for t in self.texts(name)]
        values = self._parsed(name, texts, lambda text: cells.parse_number(text, mark))
        return self._within(name, values * self.factors[name], low, high)

    def whole_numbers(self, name: str, low: float = 0, high: float = 2**53) -> NDArray[np.int64]:
        values = self.numbers(name, low, high)
        for row in np.flatnonzero(values % 1)[:1]:
            raise self.error(row, name, "is not a whole number. Round it")
        return values.astype(np.int64)

    def weights(self, name: str) -> NDArray[np.float64]:
        """An optional column of shares, which are equal if it is left out."""
        weights = self.numbers(name, low=0) if self.has(name) else np.ones(len(self))
        if not weights.any():
            raise InputError(f"{self.path}: every {name} is 0. Make at least one positive.")
        return weights

    def degrees(self, name: str, hemispheres: str, low: float, high: float) -> NDArray[np.float64]:
        values = self._parsed(name, self.texts(name), lambda t: cells.parse_degrees(t, hemispheres))
        return self._within(name, values, low, high)

    def times_s(self, name: str) -> NDArray[np.float64]:
        """Calendar times as seconds from 1970, or plain numbers as seconds."""
        texts = self.texts(name)
        if re.fullmatch(r"[+-]?\d+([.,]\d+)?([eE][+-]?\d+)?", texts[0]):
            return self.numbers(name)
        day_first = _first_shown(texts, cells.shown_day_first)
        return self._parsed(name, texts, lambda text: cells.parse_unix_s(text, day_first))

    def _decimal_mark(self, name: str) -> str | None:
        numeric = (t for t in self.columns.values() if re.fullmatch(r"[-+\d.,]+", t[0]))
        for texts in (self.columns[name], *numeric):
            if mark := _first_shown(texts, cells.shown_decimal_mark):
                return mark
        return "." if self.separator in (",", "sheet") else None

    def _parsed(
        self, name: str, texts: list[str], parse: Callable[[str], float]
    ) -> NDArray[np.float64]:
        values = np.empty(len(texts))
        for row, text in enumerate(texts):
            try:
                values[row] = parse(text)
            except ValueError as fault:
                raise self.error(row, name, str(fault)) from None
        return values

    def _within(
        self, name: str, values: NDArray[np.float64], low: float, high: float
    ) -> NDArray[np.float64]:
        for row in np.flatnonzero(~(np.isfinite(values) & (low <= values) & (values <= high)))[:1]:
            wanted = "a finite number" if low == -math.inf else f"{low:g} or more"
            wanted = wanted if high == math.inf else f"from {low:g} to {high:g}"
            raise self.error(row, name, f"must be {wanted}. Correct it, or the column's heading")
        return values


def read_table(
    path: Path,
    kind: str,
    columns: Sequence[Column],
    max_rows: int,
    rows_are: str = "rows",
    headerless: Layout | None = None,
) -> Table:
    """`headerless` gives the headings of a known layout, if a first row fits it."""
    for separator, rows in readings(path, kind):
        head = list(itertools.islice(rows(), HEAD_ROWS))
        headed = [(skip, headings) for skip, (_, headings) in enumerate(head, 1)]
        first_cells = next((cells for _, cells in head if not _is_comment(cells)), [])
        implied = headerless(first_cells) if headerless else None
        for skip, headings in [*headed, (0, implied or ())]:
            if found := _find_columns(headings, columns, path):
                width = len(headings) if skip else len(first_cells)
                body = itertools.islice(rows(), skip, None)
                table = _collect(path, separator, body, found, width, max_rows + 1)
                if not 1 <= len(table) <= max_rows:
                    count = f"more than the limit of {max_rows:,}" if len(table) else "no"
                    raise InputError(f"{path} holds {count} {rows_are}. Give 1 to {max_rows:,}.")
                return table
    required = ", ".join(column.name for column in columns if column.required)
    raise InputError(
        f"{path}, line 1: found no header that names {required}, so the order of the columns is "
        f"unknown. Add a first row such as: {','.join(column.name for column in columns)}"
    )


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith(("# ", "//")) or (cells[0].startswith("#") and not any(cells[1:]))


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading).lower())


def _match(heading: str, column: Column) -> tuple[int, str] | None:
    """How good a name the heading is for the column (0 is best), and what follows the name."""
    words = _words(heading)
    for rank, name in enumerate((column.name, *column.synonyms)):
        for count in range(1, len(words) + 1):
            if "".join(words[:count]) == "".join(_words(name)):
                rest = "".join(word for word in words[count:] if word != "in")
                if not rest or rest in column.units or re.search(r"[(\[]", heading):
                    return rank, rest
    return None


def _find_columns(
    headings: Sequence[str], columns: Sequence[Column], path: Path
) -> dict[str, _Found] | None:
    matches = {
        column.name: sorted(
            (*match, position)
            for position, heading in enumerate(headings)
            if (match := _match(heading, column))
        )
        for column in columns
    }
    needed = [matches[column.name] for column in columns if column.required]
    if not all(needed) or len({found[0][-1] for found in needed}) < len(needed):
        return None
    found = {}
    for column in (column for column in columns if matches[column.name]):
        (rank, unit, position), *others = matches[column.name]
        if any(other_rank == rank for other_rank, _, _ in others):
            raise InputError(f"{path}: two columns are headed {column.name}. Rename one.")
        if unit and column.units and unit not in column.units:
            raise InputError(
                f"{path}: the heading {headings[position]!r} has an unknown unit. "
                f"Use one of: {', '.join(column.units)}."
            )
        found[column.name] = _Found(position, column.units.get(unit, 1.0))
    return found


def _collect(
    path: Path,
    separator: str,
    rows: Iterator[Row],
    found: Mapping[str, _Found],
    width: int,
    most_rows: int,
) -> Table:
    lines = array("q")
    columns: dict[str, list[str]] = {name: [] for name in found}
    for line, row in itertools.islice((r for r in rows if not _is_comment(r[1])), most_rows):
        if any(row[width:]) and separator != "sheet":
            raise InputError(
                f"{path}, line {line}: {len(row)} cells under {width} headings. "
                f"Put quotes round any cell that holds {separator!r}."
            )
        lines.append(line)
        for name, column in found.items():
            columns[name].append(row[column.position] if column.position < len(row) else "")
    return Table(path, separator, lines, columns, {name: c.factor for name, c in found.items()})


def _first_shown(texts: list[str], shown: Callable[[str], Shown | None]) -> Shown | None:
    return next((answer for text in texts if (answer := shown(text)) is not None), None)
