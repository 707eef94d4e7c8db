"""How the inputs of a scenario were understood, kept without the inputs themselves."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from satcache_env.tables.values import Skipped, Table
from satcache_env.world.constellation import Constellation
from satcache_env.world.sites import Site


class TableRead(NamedTuple):
    path: str
    rows: int
    counts: str  # what a skipped row's number is of: lines, rows or features
    columns: dict[str, str]  # each meaning, and the heading that was taken for it
    unused: Sequence[str]
    skipped: Sequence[Skipped]


class Understood(NamedTuple):
    tables: Sequence[TableRead]
    sites: Sequence[Site]
    starts: dict[str, datetime]  # for each constellation, by its source

    @staticmethod
    def from_log(log: Sequence[object]) -> "Understood":
        tables = {str(each.path): _summary(each) for each in log if isinstance(each, Table)}
        return Understood(
            list(tables.values()),
            list(dict.fromkeys(each for each in log if isinstance(each, Site))),
            {each.source: each.start for each in log if isinstance(each, Constellation)},
        )


def _summary(table: Table) -> TableRead:
    columns = {name: found.heading for name, found in table.headings.items()}
    return TableRead(
        str(table.path), len(table), table.counts, columns, table.unused_headings, table.skipped
    )
