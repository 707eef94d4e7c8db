"""Which encoding a file is in. Where that cannot be known, the user is told."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from satcache_env.support.archives import unpacked
from satcache_env.support.messages import InputError, warn

BLOCK_SIZE = 2**18

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text is a few accents among ASCII. Other scripts come in runs of high bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")


def encoding_of(path: Path) -> str | None:
    """None for a file that is not text."""
    with unpacked(path) as file:
        head = file.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if 0 in head:
        return None
    line = 1
    for block in _blocks(path):
        try:
            block.decode("utf-8")
        except UnicodeDecodeError as error:
            line += len((block[: error.start] + b".").splitlines()) - 1
            return _legacy_encoding(path, line, block)
        line += block.count(b"\n")
    return "utf-8"


def _blocks(path: Path) -> Iterator[bytes]:
    with unpacked(path) as file:
        while block := file.read(BLOCK_SIZE) + file.readline():
            yield block


def _legacy_encoding(path: Path, line: int, sample: bytes) -> str:
    """For a file that stops being UTF-8 on `line`, which `sample` holds."""
    utf8_letters, other_bytes = _high_byte_counts(path)
    western = not _NOT_WESTERN.search(sample)
    # The code pages of other scripts form some UTF-8 by chance; the Western one hardly ever does.
    if utf8_letters >= (1 if western else other_bytes):
        raise InputError(
            f"{path}, line {line}: a character here is not UTF-8, though others in the file are. "
            "Type it again, and save the file as UTF-8."
        )
    if western:
        return "cp1252"
    import charset_normalizer

    match = charset_normalizer.from_bytes(sample).best()
    encoding = match.encoding if match else "latin-1"
    warn(
        f"{path}, line {line}: the text is not UTF-8, and its encoding is guessed to be "
        f"{encoding}. If names look wrong, save the file as UTF-8."
    )
    return encoding


def _high_byte_counts(path: Path) -> tuple[int, int]:
    """How many characters beyond ASCII are valid UTF-8, and how many bytes are not."""
    utf8_letters = other_bytes = 0
    for block in _blocks(path):
        valid = block.decode("utf-8", "ignore")
        utf8_letters += len(valid) - len(valid.encode("ascii", "ignore"))
        other_bytes += len(block) - len(valid.encode())
    return utf8_letters, other_bytes
