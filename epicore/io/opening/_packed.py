"""Compressed files and archives, unpacked in memory and never past the limit."""

import bz2
import functools
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any

from epicore._base import shown
from epicore.io.reading import ReadError, ReadLimits

_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_MOST_GZIP_RATIO = 1032
_MOST_MEMBERS = 10_000

Members = dict[str, Callable[[], bytes]]


@contextmanager
def _refusing_damage() -> Iterator[None]:
    damage = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, OSError, EOFError, ValueError)
    try:
        yield
    except ReadError:
        raise
    except (*damage, RuntimeError, OverflowError) as error:
        raise ReadError(f"it cannot be unpacked, and may be damaged or cut short ({str(error)[:100]})") from None


def _read_within(stream: Any, limits: ReadLimits) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(2**22):
        chunks.append(chunk)
        size += len(chunk)
        limits._check("unpacked_bytes", size)
    return b"".join(chunks)


def decompress(data: bytes, limits: ReadLimits) -> bytes | None:
    """The contents of a gzip, bzip2 or xz file; None for any other."""
    opener = next((opener for mark, opener in _STREAMS.items() if data.startswith(mark)), None)
    if opener is None:
        return None
    stated = int.from_bytes(data[-4:], "little")
    # A gzip ends with its size. Only of a tightly packed file is that trusted: one cut short ends with noise.
    if opener is gzip.open and 0.9 < stated / (_MOST_GZIP_RATIO * len(data)) <= 1:
        limits._check("unpacked_bytes", stated)
    with _refusing_damage():
        return _read_within(opener(io.BytesIO(data)), limits)


def members(data: bytes, limits: ReadLimits) -> Members | None:
    """The files of a zip or a tar, each with the function that unpacks it; None for anything else."""
    with _refusing_damage():
        if data.startswith((b"PK\3\4", b"PK\5\6")):
            archive = zipfile.ZipFile(io.BytesIO(data))
            files = [member for member in archive.infolist() if not member.filename.endswith("/")]
            limits._check("unpacked_bytes", sum(member.file_size for member in files))
            found = {member.filename: functools.partial(_unzip, archive, member, limits) for member in files}
        elif data[257:262] == b"ustar" and b"\0" in data[:257]:
            with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
                spans = {}
                for count, entry in enumerate(tar):
                    if count > _MOST_MEMBERS:
                        raise ReadError(f"the archive holds more than {_MOST_MEMBERS:,} files; pack the network alone")
                    if entry.isfile():
                        spans[entry.name] = slice(entry.offset_data, entry.offset_data + entry.size)
            found = {name: functools.partial(data.__getitem__, span) for name, span in spans.items()}
        else:
            return None
    return {name.encode(errors="replace").decode(): read for name, read in found.items() if not _is_clutter(name)}


def _unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo, limits: ReadLimits) -> bytes:
    if member.flag_bits & 1:
        raise ReadError(f"{shown(member.filename)} has a password; unpack it first")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # Others unpack without a bound.
        raise ReadError(f"{shown(member.filename)} is compressed in an unusual way; unpack it first")
    with _refusing_damage(), archive.open(member) as stream:
        return _read_within(stream, limits)


def _is_clutter(name: str) -> bool:
    return "__MACOSX" in name or PurePosixPath(name).name.startswith(("._", ".DS_Store", "~$", "Thumbs.db"))
