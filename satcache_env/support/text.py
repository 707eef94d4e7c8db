"""The one place where users' files become text, however they were saved."""

import io
import json
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from satcache_env.support.archives import check_unpacking, format_of, is_workbook, unpacked
from satcache_env.support.encodings import BLOCK_SIZE, encoding_of
from satcache_env.support.messages import InputError

MAX_FILE_MB = 200

_COMMENT_LINE = re.compile(r"^[ \t]*(#|//).*$", re.MULTILINE)
_CODE_FENCE = re.compile(r"^[ \t]*```\w*[ \t]*$", re.MULTILINE)


def read_bytes(path: str | Path, kind: str, limit_mb: float = MAX_FILE_MB) -> bytes:
    return readable(path, kind, limit_mb).read_bytes()


def readable(path: str | Path, kind: str, limit_mb: float) -> Path:
    """A file that can be read and is within the limit. `kind` reads like "an orbit file"."""
    path = Path(path).expanduser()
    try:
        size_mb = path.stat().st_size / 1e6
        if not path.is_file():
            raise InputError(f"Cannot read {path} as {kind}: it is not a file. Check the path.")
        path.open("rb").close()
    except OSError as error:
        raise InputError(
            f"Cannot read {path} as {kind}: {error.strerror}. Check the path."
        ) from None
    if size_mb > limit_mb:
        raise InputError(
            f"{path} holds {size_mb:,.0f} MB, past the limit of {limit_mb:,} MB "
            f"for {kind}. Keep only the part you need."
        )
    return path


class TextFile:
    """A file, packed or not, that is read a block at a time, and need never be in memory whole."""

    def __init__(self, path: str | Path, kind: str, limit_mb: float = MAX_FILE_MB) -> None:
        self._path, self._kind = readable(path, kind, limit_mb), kind
        check_unpacking(self._path, kind, limit_mb)
        other = "a workbook" if is_workbook(self._path) else format_of(self._path, unpack=True)
        if other:
            raise InputError(
                f"{self._path} holds {other}, which cannot be read as {kind}. "
                "Unpack it if it is an archive, or save it as text, such as CSV."
            )
        self._encoding = encoding_of(self._path)
        if not any(block.strip() for block in self.blocks()):
            raise InputError(f"{self._path} is empty. Give {kind} with something in it.")

    def blocks(self) -> Iterator[str]:
        """Whole lines, with every line end as a newline."""
        if self._encoding is None:
            raise self._not_text()
        with unpacked(self._path) as content, io.TextIOWrapper(content, self._encoding) as file:
            try:
                while block := file.read(BLOCK_SIZE) + file.readline():
                    if "\0" in block:
                        raise self._not_text()
                    yield _cleaned(block)
            except UnicodeError:
                raise self._not_text() from None

    def _not_text(self) -> InputError:
        return InputError(
            f"{self._path} is not text, so it cannot be {self._kind}. "
            "Unpack it if it is compressed, or save it as UTF-8 text."
        )


def read_text(path: str | Path, kind: str) -> str:
    return "".join(TextFile(path, kind).blocks())


def normalised(text: str) -> str:
    """With one spelling for characters that look alike, and none of those that cannot be seen."""
    visible = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ")
    return unicodedata.normalize("NFC", visible)


def _cleaned(block: str) -> str:
    """Without what editors and chat windows add. Every line keeps its number."""
    block = normalised(block)
    return (_CODE_FENCE.sub("", block) if "`" in block else block).rstrip("\x1a")


def parse_json(text: str, path: str | Path) -> Any:
    """JSON, allowing whole-line comments and refusing a key given twice."""

    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table = dict(pairs)
        if len(table) < len(pairs):
            keys = [key for key, _ in pairs]
            twice = next(key for key in table if keys.count(key) > 1)
            raise InputError(f"{path}: the key {twice!r} is given twice. Keep one.")
        return table

    try:
        return json.loads(_COMMENT_LINE.sub("", text), object_pairs_hook=distinct)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Correct it there, or save the file again if it was cut short."
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits. Correct it.") from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply. Save it again.") from None
