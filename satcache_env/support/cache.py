"""Derived data on disk. An entry that is damaged or cannot be written is simply not there."""

import contextlib
import functools
import hashlib
import os
import tempfile
from pathlib import Path

import platformdirs

from satcache_env.support.files import write_whole
from satcache_env.support.messages import InputError

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    return _folders()[0]


def read_cached(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            content = stored[_CHECKSUM_BYTES:]
            if stored[:_CHECKSUM_BYTES] == _checksum(name, content):
                return content
    return None


def write_cached(name: str, content: bytes) -> None:
    with contextlib.suppress(InputError):
        write_whole(cache_folder() / name, _checksum(name, content) + content)


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


@functools.cache
def _folders() -> list[Path]:
    """The first is written to. If the user's is read-only, that one lasts for this process."""
    folder = Path(os.environ.get("SATCACHE_CACHE") or platformdirs.user_cache_dir("satcache-env"))
    folder = folder.expanduser().absolute()
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return [folder]
    with contextlib.suppress(OSError):
        return [Path(_temporary_folder().name), folder]
    return [folder]


@functools.cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="satcache-env-")
