"""A Parquet table as rows of text, so that its cells mean what they would in any other table."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow
import pyarrow.compute
import pyarrow.parquet

from satcache_env.support.archives import unpacks_too_far
from satcache_env.support.messages import InputError
from satcache_env.support.text import normalised


class ParquetFile:
    def __init__(self, path: Path, kind: str, limit_mb: float) -> None:
        self._path, self._limit_bytes = path, limit_mb * 1e6
        self._too_large = unpacks_too_far(path, kind, limit_mb)
        with self._opened() as file:
            self.row_count: int = file.metadata.num_rows
            self.headings: list[str] = file.schema_arrow.names
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            if sum(group.total_byte_size for group in groups) > self._limit_bytes:
                raise self._too_large

    def check_size(self, batch_rows: int) -> None:
        """A value that repeats is stored once, so the stated size may be far too small."""
        size = 0
        with self._opened() as file:
            for batch in file.iter_batches(batch_rows, use_threads=False):
                size += batch.nbytes
                if size > self._limit_bytes:
                    raise self._too_large

    def rows(self, batch_rows: int) -> Iterator[list[list[str]]]:
        with self._opened() as file:
            for batch in file.iter_batches(batch_rows, use_threads=False):
                yield list(map(list, zip(*map(_texts, batch.columns), strict=True)))

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            with pyarrow.parquet.ParquetFile(self._path) as file:
                yield file
        except (pyarrow.ArrowException, OSError, UnicodeError):
            raise InputError(
                f"{self._path} is not a whole Parquet table. Download it again, or save it as CSV."
            ) from None


def _texts(column: Any) -> list[str]:
    """Lists and raw bytes have no text, and a duration's would lose its unit: all are blank."""
    if not pyarrow.types.is_duration(column.type):
        with contextlib.suppress(pyarrow.ArrowNotImplementedError, pyarrow.ArrowInvalid):
            texts = column.cast(pyarrow.string()).fill_null("")
            cells = pyarrow.compute.replace_substring(texts, "\0", "\ufffd").to_pylist()
            return normalised("\0".join(cells)).split("\0")
    return [""] * len(column)
