"""Writing files whole or not at all, and where derived data is kept."""

import contextlib
import functools
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import platformdirs

from satcache_env.support.messages import InputError


@contextlib.contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a path to write to. It takes the place of `path` only if the block succeeds."""
    path = Path(path).expanduser()
    # The suffix stays last, because image and archive writers choose their format by it.
    draft = path.with_name(f".{path.stem}.{os.getpid()}.draft{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Free some space or use another path."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_whole(path: str | Path, content: str | bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)


@functools.cache
def cache_folder() -> Path:
    """`SATCACHE_CACHE`, else the user's cache folder, else one that lasts for this process."""
    folder = Path(os.environ.get("SATCACHE_CACHE") or platformdirs.user_cache_dir("satcache-env"))
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else Path(_temporary_folder().name)


@functools.cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="satcache-env-")
