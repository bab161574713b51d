"""Compressed files and archives, opened within a limit on the size of their content."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

from qflo_compile.base.errors import InputError

MAX_BYTES = 512 * 2**20
ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")

_CHUNK = 2**20
# A compressed file in a compressed tar archive has three layers.
_MAX_LAYERS = 3
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
# What macOS adds to an archive beside the user's files.
_CLUTTER = re.compile(r"(?:^|/)(?:__MACOSX/|\._|\.DS_Store$)|/$")


def unpacked(data: bytes, name: str) -> bytes:
    """Return the one file inside a gzip, bzip2, xz, zip or tar file. Other data, and ``.npz`` files, stay as they are.

    >>> unpacked(gzip.compress(b"0.5 X0"), "h.txt.gz")
    b'0.5 X0'
    """
    with _reporting_damage(name):
        for _ in range(_MAX_LAYERS):
            data = _inner_layer(data, name)
    return data


def zip_members(data: bytes, name: str) -> list[tuple[str, bytes]]:
    """Return the name and the content of each file in a zip archive."""
    with _reporting_damage(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if not _CLUTTER.search(member.filename)]
        # The other methods expand a whole block at once, however large it turns out to be.
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise InputError(f"{name}: the archive is not compressed with deflate; unzip it first")
        check_length(sum(member.file_size for member in members), name)
        return [(member.filename, _read_measured(partial(archive.open, member), name)) for member in members]


def read_stream(stream: IO[bytes], name: str) -> bytes:
    """Read to the end, unless that exceeds the limit."""
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk)
        check_length(content.tell(), name)
    return content.getvalue()


def check_length(length: int, name: str) -> None:
    """Refuse content of more bytes than the limit."""
    if length > MAX_BYTES:
        raise InputError(f"{name}: the content is larger than the limit of {MAX_BYTES // 2**20} MiB")


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    errors = (zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, *errors) as error:
        raise InputError(f"{name}: the archive is damaged, cut short or encrypted ({error})") from error


def _inner_layer(data: bytes, name: str) -> bytes:
    for signature, open_compressed in _COMPRESSIONS.items():
        if re.match(signature, data):
            return _read_measured(lambda: open_compressed(io.BytesIO(data)), name)  # noqa: B023 (called at once)
    if data.startswith(ZIP_SIGNATURES):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [each for each in archive.namelist() if not _CLUTTER.search(each)]
        if "[Content_Types].xml" in names:
            raise InputError(f"{name}: this is a spreadsheet or office document; save it as CSV")
        if len(names) > 1 and all(each.endswith(".npy") for each in names):
            return data
        _check_one_file(names, name)
        return zip_members(data, name)[0][1]
    if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
            members = [member for member in tar if member.isreg() and not _CLUTTER.search(member.name)]
            _check_one_file([member.name for member in members], name)
            return _read_measured(partial(tar.extractfile, members[0]), name)
    return data


def _check_one_file(names: Sequence[str], name: str) -> None:
    if len(names) != 1:
        shown = ", ".join(repr(each[:60]) for each in names[:5])
        raise InputError(f"{name}: the archive holds {len(names)} files, not one; unpack it and name one of: {shown}")


def _read_measured(open_stream: Callable[[], Any], name: str) -> bytes:
    """Decompress once only to measure, so that a small archive of enormous content costs no memory."""
    with open_stream() as stream:
        while stream.read(_CHUNK):
            check_length(stream.tell(), name)
    with open_stream() as stream:
        return read_stream(stream, name)
