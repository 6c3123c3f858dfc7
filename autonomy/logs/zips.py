"""Extracts zip archives, including truncated ones."""

import struct
import zipfile
import zlib
from pathlib import Path
from typing import BinaryIO

from autonomy.logs.laser_log import Warn
from hal.errors import InputError

_LOCAL_HEADER = struct.Struct("<4s2xHH8xI4xHH")
_SIZES_FOLLOW = 0x08  # a flag: the entry's sizes come after its data
_BLOCK = 1 << 14


def extract(path: Path, folder: Path, warn: Warn) -> None:
    folder.mkdir()
    try:
        with zipfile.ZipFile(path) as archive:
            archive.extractall(folder)
    except (RuntimeError, NotImplementedError) as error:
        hint = "Unpack it yourself, and give the folder."
        cause = "the zip is encrypted, or its compression is not supported"
        raise InputError(cause, path, hint=hint) from error
    except (zipfile.BadZipFile, zlib.error, EOFError):
        warn(f"{path.name} is cut short or damaged; using the intact part")
        for partial in [file for file in folder.rglob("*") if file.is_file()]:
            partial.unlink()
        with path.open("rb") as file:
            while _salvage_entry(file, folder):
                pass


def _salvage_entry(file: BinaryIO, folder: Path) -> bool:
    """Extract one entry by its local header, without the directory. True if it was complete."""
    header = file.read(_LOCAL_HEADER.size)
    if len(header) < _LOCAL_HEADER.size or not header.startswith(b"PK\x03\x04"):
        return False
    _, flags, method, size, name_length, extra_length = _LOCAL_HEADER.unpack(header)
    name = file.read(name_length).decode(errors="replace").replace("\0", "")
    file.read(extra_length)
    # Drop any folders from the name, so that it cannot escape `folder`.
    with (folder / f"_{Path(name).name}").open("wb") as target:
        whole = _inflate(file, target) if method else _copy(file, target, size)
    if flags & _SIZES_FOLLOW:
        start = file.tell()
        file.seek(start + max(file.read(28).find(b"PK\x03\x04"), 0))
    return whole


def _copy(file: BinaryIO, target: BinaryIO, size: int) -> bool:
    while size and (block := file.read(min(size, _BLOCK))):
        size -= target.write(block)
    return not size


def _inflate(file: BinaryIO, target: BinaryIO) -> bool:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    try:
        while not inflater.eof and (block := file.read(_BLOCK)):
            target.write(inflater.decompress(block))
    except zlib.error:
        return False
    file.seek(-len(inflater.unused_data), 1)
    return inflater.eof
