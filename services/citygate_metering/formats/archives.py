"""Unpacks gzip and zip to disk, within limits."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from citygate_schemas.errors import Refusal, TooLarge

MAX_UNPACKED_BYTES = 2**30
MAX_RATIO = 200
MAX_MEMBERS = 100
_ALWAYS_ALLOWED = 16 * 2**20
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_USAGE_SUFFIXES = (".xml", ".csv", ".tsv", ".txt", ".dat", ".cmep", ".json", ".jsonl", ".ndjson", ".xlsx", "")


def unpacked(path: Path, name: str) -> Iterator[tuple[Path, str]]:
    """The file itself, or each file in it with its name there. A file is valid until the next is asked for."""
    if not _is_packed(path):
        yield path, ""
        return
    room = min(MAX_UNPACKED_BYTES, max(_ALWAYS_ALLOWED, path.stat().st_size * MAX_RATIO))
    with TemporaryDirectory(prefix="citygate-") as folder:
        plain = Path(folder) / "unpacked"
        try:
            for member, stream in _members(path, name, room):
                room -= _copy(stream, plain, room, name)
                if _is_packed(plain):
                    raise Refusal(f"{name} holds another archive; unpack it first")
                yield plain, member
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError):
            raise Refusal(f"{name} cannot be unpacked: it is damaged or cut short, or has a password") from None


def _is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(4)
    if head != _ZIP:
        return head.startswith(_GZIP)
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" not in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError):
        return True


def _members(path: Path, name: str, room: int) -> Iterator[tuple[str, IO[bytes] | BufferedIOBase]]:
    with path.open("rb") as file:
        is_gzip = file.read(2) == _GZIP
    if is_gzip:
        with gzip.open(path) as whole:
            yield "", whole
        return
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if _may_hold_usage(member)]
        if len(members) > MAX_MEMBERS:
            raise TooLarge(f"{name} holds more than {MAX_MEMBERS} files")
        if sum(member.file_size for member in members) > room:
            raise _too_large(name)
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise Refusal(f"{name} is not packed in the usual way (deflate); unpack it first")
            with archive.open(member) as stream:
                yield Path(member.filename).name[:200], stream


def _may_hold_usage(member: zipfile.ZipInfo) -> bool:
    place = Path(member.filename)
    hidden = any(part.startswith((".", "__MACOSX")) for part in place.parts)
    return not (member.is_dir() or hidden) and member.file_size > 0 and place.suffix.lower() in _USAGE_SUFFIXES


def _copy(stream: IO[bytes] | BufferedIOBase, target: Path, room: int, name: str) -> int:
    size = 0
    with target.open("wb") as file:
        while chunk := stream.read(2**20):
            size += len(chunk)
            if size > room:
                raise _too_large(name)
            file.write(chunk)
    return size


def _too_large(name: str) -> TooLarge:
    return TooLarge(f"{name} unpacks to over {MAX_UNPACKED_BYTES >> 30} GiB, or over {MAX_RATIO} times its own size")
