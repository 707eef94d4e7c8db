"""What a report says, apart from the medium that it is written in."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from satcache_env.support.grids import Grid
from satcache_env.train.reporting.figures import Plot
from satcache_env.train.reporting.tables import Record


@dataclass(frozen=True)
class Section:
    heading: str
    text: str = ""
    code: str = ""
    table: Grid | None = None
    plots: Sequence[Plot] = ()
    row_marks: Sequence[str] = ()  # a class of the page's style for each row
    detail: bool = False  # folded on the page, and left out of LaTeX


@dataclass(frozen=True)
class Document:
    title: str
    summary: str
    sections: Sequence[Section]
    records: Sequence[Record]  # the results, unrounded

    @property
    def plots(self) -> list[Plot]:
        return [plot for section in self.sections for plot in section.plots]


def how_to_repeat(
    command: str,
    settings: Mapping[str, Any],
    versions: Mapping[str, str],
    inputs: Mapping[str, str],
) -> list[Section]:
    origin = "This command made these results." if command else "These results came from Python."
    files = "" if inputs else " No input file was read."
    listings = [
        listing("Settings", ("setting", "value"), settings),
        listing("Versions", ("package", "version"), versions),
        listing("Input files", ("file", "SHA-256"), inputs),
    ]
    return [
        Section("To repeat it", origin + files, command),
        *(section for section in listings if section.table and section.table.rows),
    ]


def listing(heading: str, headings: tuple[str, str], values: Mapping[str, Any]) -> Section:
    rows = [
        (name, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))
        for name, value in values.items()
    ]
    return Section(heading, table=Grid(headings, rows), detail=True)
