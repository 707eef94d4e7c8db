"""The rows of a text table or a workbook, as cells of text with their line numbers."""

import csv
import io
import itertools
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from satcache_env.support.messages import InputError
from satcache_env.support.text import read_bytes, read_text

Row = tuple[int, list[str]]

HEAD_ROWS = 50  # the header is looked for this far down
_MAX_TABLE_MB = 2000
_SEPARATORS = (",", ";", "\t", "|", " ")


def readings(path: Path, kind: str) -> Iterator[tuple[str, Callable[[], Iterator[Row]]]]:
    """Each way to cut the file into rows (a separator, or a sheet), and a call that does so."""
    if path.is_file() and zipfile.is_zipfile(path):
        yield from _sheets(path, kind)
        return
    text = read_text(path, kind, _MAX_TABLE_MB)
    for separator in _SEPARATORS:
        yield separator, lambda separator=separator: _text_rows(text, separator, path)  # type: ignore[misc]


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        stop = text.find("\n", start) + 1 or len(text)
        yield text[start:stop]
        start = stop


def _text_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Look for a quote that is never closed."
        ) from None


def _sheets(path: Path, kind: str) -> Iterator[tuple[str, Callable[[], Iterator[Row]]]]:
    import openpyxl

    content = io.BytesIO(read_bytes(path, kind))
    try:
        workbook = openpyxl.load_workbook(content, read_only=True, data_only=True)
    except (KeyError, ValueError, OSError, zipfile.BadZipFile):
        raise InputError(f"{path} is not an .xlsx workbook. Save it as .xlsx or CSV.") from None

    def rows(sheet_name: str) -> Iterator[Row]:
        sheet = workbook[sheet_name]
        sheet.reset_dimensions()  # some writers state a wrong extent
        for line, values in zip(itertools.count(1), sheet.iter_rows(values_only=True)):
            if any(cells := ["" if value is None else str(value).strip() for value in values]):
                yield line, cells

    for sheet in workbook.worksheets:
        yield "sheet", lambda name=sheet.title: rows(name)  # type: ignore[misc]
