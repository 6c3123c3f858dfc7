"""Finds and unpacks the files of one log or bag."""

import gzip
import re
import shutil
import sqlite3
import sys
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from io import BufferedIOBase
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from autonomy.logs import zips
from autonomy.logs.laser_log import Warn
from hal.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

Format = Literal["ros1", "sqlite3", "mcap", "zip", "gzip", "zstd", "text"]

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
BROKEN_STREAM = (EOFError, zlib.error, gzip.BadGzipFile, zstd.ZstdError)
FORMATS_HINT = (
    "Give a CARMEN log (plain or gzip), a ROS 1 bag, or a ROS 2 bag (folder, .db3, .mcap or zip)."
)
_MAGIC: dict[bytes, Format] = {
    b"#ROSBAG V": "ros1",
    b"SQLite format 3": "sqlite3",
    b"\x89MCAP": "mcap",
    b"PK\x03\x04": "zip",
    b"\x1f\x8b": "gzip",
    ZSTD_MAGIC: "zstd",
}
_BAG_NAME = re.compile(r"[^.].*\.(bag|db3|mcap)(\.(active|zstd|gz))?")
_CARMEN_NAME = re.compile(r"[^.].*\.(clf|log)(\.gz)?")


def format_of(path: Path) -> Format:
    """Detects the format from the content, since file names are unreliable."""
    with path.open("rb") as file:
        return _format(file.read(16))


@contextmanager
def recording_files(path: Path, warn: Warn) -> Iterator[list[Path]]:
    """Yields the parts of a recording in order, unpacked into a temporary folder if necessary."""
    with TemporaryDirectory(prefix="backtrail-") as temporary:
        try:
            found = path
            if not path.is_dir() and format_of(path) == "zip":
                found = Path(temporary, "zip")
                zips.extract(path, found, warn)
            parts = _parts(found, path) if found.is_dir() else [found]
            parts = [_unpacked(part, Path(temporary), warn) for part in parts]
        except OSError as error:
            cause = f"cannot be read: {error.strerror or error}"
            raise InputError(cause, path, hint=FORMATS_HINT) from error
        yield parts


def _format(head: bytes) -> Format:
    return next((name for magic, name in _MAGIC.items() if head.startswith(magic)), "text")


def _parts(folder: Path, given: Path) -> list[Path]:
    """A ROS 2 bag's metadata.yaml is not used, since a recorder that was killed leaves none."""
    files = sorted((file for file in folder.rglob("*") if file.is_file()), key=_numeric_order)
    parts = [file for file in files if _BAG_NAME.fullmatch(file.name)]
    recordings = {(part.parent, re.sub(r"(_\d+)?\.[a-z3.]+$", "", part.name)) for part in parts}
    if not parts:
        parts = [file for file in files if _CARMEN_NAME.fullmatch(file.name)]
        recordings = {(part.parent, part.name) for part in parts}
    if not parts:
        raise InputError("holds no log or bag", given, hint=FORMATS_HINT)
    if len(recordings) > 1:
        names = ", ".join(str(part.relative_to(folder)) for part in parts[:6])
        raise InputError("holds more than one recording", given, hint=f"Give one of them: {names}.")
    return parts


def _numeric_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(path))


def _unpacked(path: Path, folder: Path, warn: Warn) -> Path:
    kind, copy = format_of(path), folder / path.name
    journal = path.with_name(f"{path.name}-wal")
    if kind == "sqlite3" and journal.exists() and journal.stat().st_size:
        # The newest messages are still in the journal. Merging it changes the files, so copy them.
        shutil.copyfile(journal, folder / journal.name)
        _merge_journal(shutil.copyfile(path, copy))
        return copy
    if kind not in ("gzip", "zstd"):
        return path
    copy = folder / path.stem
    source: BufferedIOBase = gzip.GzipFile(path) if kind == "gzip" else zstd.ZstdFile(path)
    with source, copy.open("wb") as target:
        try:
            while block := source.read1(1 << 16):
                target.write(block)
        except BROKEN_STREAM:
            warn(f"{path.name} is cut short or damaged; using the intact part")
    return copy


def _merge_journal(path: Path) -> None:
    """Merge a database's write-ahead log into the database."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
