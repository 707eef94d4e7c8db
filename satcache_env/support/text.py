"""The one place where users' files become text, however they were saved."""

import codecs
import json
import re
from pathlib import Path
from typing import Any

from satcache_env.support.messages import InputError

MAX_FILE_MB = 200

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_COMMENT_LINE = re.compile(r"^[ \t]*(#|//).*$", re.MULTILINE)


def read_bytes(path: str | Path, kind: str, limit_mb: float = MAX_FILE_MB) -> bytes:
    path = Path(path).expanduser()
    try:
        size_mb = path.stat().st_size / 1e6
        if size_mb > limit_mb:
            raise InputError(
                f"{path} holds {size_mb:,.0f} MB, past the limit of {limit_mb:,} MB "
                f"for {kind}. Keep only the part you need."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path} as {kind}: {error.strerror}. Check the path."
        ) from None


def read_text(path: str | Path, kind: str, limit_mb: float = MAX_FILE_MB) -> str:
    """The file's text, with every line end as a newline. `kind` reads like "an orbit file"."""
    raw = read_bytes(path, kind, limit_mb)
    try:
        text = raw.decode(encoding_of(raw))
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not text, so it cannot be {kind}. Save it as UTF-8 text.")
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{path} is empty. Give {kind} with something in it.")
    return text


def encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return _legacy_encoding(raw)
    return "utf-8"


def _legacy_encoding(raw: bytes) -> str:
    # Detection is unreliable on a few accents among ASCII, which is what Western text looks
    # like. Other scripts come in runs of high bytes.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", raw):
        return "cp1252"
    import charset_normalizer

    match = charset_normalizer.from_bytes(raw[:1_000_000]).best()
    return match.encoding if match else "latin-1"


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
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply. Save it again.") from None
