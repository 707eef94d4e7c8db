"""Opening a file that may be packed, as gzip, Zstandard or zip. Its first bytes tell which."""

import contextlib
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, cast

from satcache_env.support.messages import InputError, listed

GZIP, ZSTANDARD, ZIP, PARQUET = "a gzip file", "a Zstandard file", "a zip file", "a Parquet table"

_SIGNATURES = {
    GZIP: rb"\x1f\x8b",
    ZSTANDARD: rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    ZIP: rb"PK(\x03\x04|\x05\x06)",
    PARQUET: rb"PAR1\x15",
    "a bzip2 file": rb"BZh\d1AY&SY",
    "an xz file": rb"\xfd7zXZ",
    "a 7z archive": rb"7z\xbc\xaf",
    "a tar archive": rb"(?s).{257}ustar[\0 ][0 ][\0 0]",
    "an old Office file, such as .xls": rb"\xd0\xcf\x11\xe0",
    "a shapefile": rb"\0\0\x27\x0a",
    "a GeoPackage or SQLite database": rb"SQLite format 3\0",
    "an HDF5 or NetCDF file": rb"\x89HDF|CDF[\x01\x02]",
    "an Arrow file": rb"ARROW1\0",
    "a PDF": rb"%PDF-",
}
_HEAD_BYTES = 512
_CHUNK_BYTES = 2**20
_PACKAGING = re.compile(r"(^|/)(__MACOSX/|\.[^./]|(readme|licen[cs]e)[^/]*$)", re.IGNORECASE)
# A zip with a password, or packed by a method that Python lacks, raises RuntimeError.
_FAULTS = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


def format_of(path: Path, unpack: bool = False) -> str | None:
    """The name of a binary format that the file, or with `unpack` its content, is in."""
    with unpacked(path) if unpack else path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return next((name for name, start in _SIGNATURES.items() if re.match(start, head)), None)


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, which is unpacked only as it is read."""
    packing = format_of(path)
    with contextlib.ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        if packing == GZIP:
            file = cast(IO[bytes], gzip.GzipFile(fileobj=file))
        elif packing == ZSTANDARD:
            import pyarrow

            file = io.BufferedReader(pyarrow.CompressedInputStream(file, "zstd"))
        elif packing == ZIP:
            archive = stack.enter_context(zipfile.ZipFile(file))
            file = archive.open(_only_member(archive, path))
        yield stack.enter_context(file)


def is_workbook(path: Path) -> bool:
    return any(member.filename.startswith("xl/") for member in _members(path))


def check_unpacking(path: Path, kind: str, limit_mb: float) -> None:
    """Refuses a packed file that is damaged or unpacks past the limit. Nothing is kept."""
    if is_workbook(path):
        size = sum(member.file_size for member in _members(path))
    elif format_of(path) in (GZIP, ZSTANDARD, ZIP):
        size = 0
        with _damage_refused(path), unpacked(path) as file:
            while size <= limit_mb * 1e6 and (chunk := file.read(_CHUNK_BYTES)):
                size += len(chunk)
    else:
        return
    if size > limit_mb * 1e6:
        raise unpacks_too_far(path, kind, limit_mb)


def unpacks_too_far(path: Path, kind: str, limit_mb: float) -> InputError:
    return InputError(
        f"{path} unpacks to more than the limit of {limit_mb:,} MB for {kind}. "
        "Keep only the part you need."
    )


def _members(path: Path) -> list[zipfile.ZipInfo]:
    if format_of(path) != ZIP:
        return []
    with _damage_refused(path), zipfile.ZipFile(path) as archive:
        return archive.infolist()


def _only_member(archive: zipfile.ZipFile, path: Path) -> str:
    names = [n for n in archive.namelist() if not (n.endswith("/") or _PACKAGING.search(n))]
    suffixes = {PurePosixPath(name).suffix.lower() for name in names}
    if "doc.kml" in names:  # a KMZ, whose other files are icons
        return "doc.kml"
    if ".shp" in suffixes:
        raise InputError(f"{path} is a zipped shapefile. Export it as GeoJSON or CSV.")
    if "content.xml" in names or "xl/workbook.xml" in names:
        document = "an OpenDocument file" if "content.xml" in names else "a workbook"
        raise InputError(f"{path} is {document}. Save it as CSV.")
    if len(names) != 1:
        raise InputError(
            f"{path} is a zip of {len(names):,} files ({listed(names)}). "
            "Unpack it, and give the one that you mean."
        )
    return names[0]


@contextlib.contextmanager
def _damage_refused(path: Path) -> Iterator[None]:
    try:
        yield
    except _FAULTS as fault:
        raise InputError(
            f"{path} is {format_of(path)} that cannot be unpacked ({str(fault)[:100]}). "
            "Download it again, or unpack it yourself."
        ) from None
