"""Columns that the user names in a setting, such as "time_ms=ts,content=3"."""

import re
from collections.abc import Sequence

from satcache_env.support.messages import InputError, unknown
from satcache_env.tables.headings import Column, Found, matches_of, unit_ending


class Naming:
    """Left of each = is a heading that we know. Right of it is the file's, or a number from 1."""

    def __init__(
        self, columns: Sequence[Column], setting: str = "", text: str | None = None
    ) -> None:
        self._setting = setting
        self.columns: dict[str, tuple[Column, str, str]] = {}
        for pair in filter(str.strip, (text or "").split(",")):
            ours, equals, theirs = (part.strip() for part in pair.partition("="))
            column = next((c for c in columns if matches_of([ours], c)), None)
            if not (equals and theirs):
                raise InputError(f"{setting}: write {pair!r} as {columns[0].name}=HEADING.")
            if column is None:
                raise unknown(f"column in {setting}", ours, (c.name for c in columns))
            if column.name in self.columns:
                raise InputError(f"{setting} names {column.name} twice. Keep one.")
            self.columns[column.name] = (column, ours, theirs)

    def absent(self, headings: Sequence[str]) -> list[str]:
        """What the user named and a row does not have."""
        named = (theirs for _, _, theirs in self.columns.values())
        return [repr(theirs) for theirs in named if not _positions(theirs, headings)]

    def is_by_number(self, columns: Sequence[Column]) -> bool:
        """Whether the table can do without a header."""
        by_number = all(theirs.isdecimal() for _, _, theirs in self.columns.values())
        return by_number and all(c.name in self.columns for c in columns if c.required)

    def positions_by_number(self) -> list[int]:
        return [int(theirs) - 1 for _, _, theirs in self.columns.values()]

    def found(self, headings: Sequence[str], where: str) -> dict[str, Found]:
        found: dict[str, Found] = {}
        for name, (column, ours, theirs) in self.columns.items():
            position, *others = _positions(theirs, headings)
            if others:
                raise InputError(f"{where}: two columns are headed {theirs!r}. Give its number.")
            if any(position in other.positions for other in found.values()):
                raise InputError(f"{self._setting} gives {theirs!r} two meanings. Keep one.")
            if not matches_of([ours], column)[0].unit:
                ours += unit_ending(headings[position], column)
            (match,) = matches_of([ours], column)
            chosen = match.found(ours, column, where)
            found[name] = chosen._replace(positions=(position,), heading=headings[position])
        return found

    def offer(self, name: str) -> str:
        """A sentence to end a message with, if the table has such a setting."""
        if not self._setting or not re.fullmatch(r"\w+", name):
            return ""
        return f". Or leave the file as it is, and set {self._setting} to {name}=HEADING."


def _positions(theirs: str, headings: Sequence[str]) -> list[int]:
    if theirs.isdecimal():
        fits = len(theirs) < 9 and 1 <= int(theirs) <= len(headings) and len(headings) > 1
        return [int(theirs) - 1] if fits else []
    bare = [heading.lstrip("#/ ") for heading in headings]
    exact = [at for at, heading in enumerate(headings) if theirs in (heading, bare[at])]
    return exact or [at for at, heading in enumerate(bare) if heading.lower() == theirs.lower()]
