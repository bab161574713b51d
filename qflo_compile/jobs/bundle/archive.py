"""Write a zip archive with the bytes that ``zipfile`` would, which takes longer over a short program than compiling."""

from __future__ import annotations

import struct
import zipfile
import zlib
from collections.abc import Iterable
from functools import lru_cache
from itertools import chain
from pathlib import Path

COMPRESSION_LEVEL = 2

_UNIX, _FILE_MODE = 3, 0o100644 << 16
# From the format's specification, PKWARE's APPNOTE 4.3. Both headers hold the version needed, flags, method, time,
# date (1980-01-01), checksum, two sizes, and the lengths of the name and of an extra field.
_SHARED = struct.Struct("<5H3L2H")
_PLACE = struct.Struct("<3H2L")
_END = struct.Struct("<4s4H2LH")
_VERSION, _DATE = 20, 33
_LOCAL, _CENTRAL = b"PK\3\4", b"PK\1\2" + bytes([_VERSION, _UNIX])

# Past these, ``zipfile`` takes over: its overhead no longer shows, and large archives need its 64-bit fields.
_SHORT_TEXT, _MOST_MEMBERS = 2**14, 2**15


def write_archive(path: Path, members: Iterable[tuple[str, bytes]]) -> None:
    """Write (ASCII name, text) pairs to a new file, with the same bytes at any time and on any system."""
    members, long = iter(members), []
    body, directory, count = bytearray(), bytearray(), 0
    for name, text in members:
        if len(text) > _SHORT_TEXT or count == _MOST_MEMBERS:
            long.append((name, text))
            break
        checksum, packed = _deflated(text)
        shared = _SHARED.pack(
            _VERSION, 0, zipfile.ZIP_DEFLATED, 0, _DATE, checksum, len(packed), len(text), len(name), 0
        )
        directory += _CENTRAL + shared + _PLACE.pack(0, 0, 0, _FILE_MODE, len(body)) + name.encode("ascii")
        body += _LOCAL + shared + name.encode("ascii") + packed
        count += 1
    path.write_bytes(body + directory + _END.pack(b"PK\5\6", 0, 0, count, count, len(directory), len(body), 0))
    if long:
        with zipfile.ZipFile(path, "a") as archive:
            for name, text in chain(long, members):
                member = zipfile.ZipInfo(name)
                member.create_system, member.external_attr = _UNIX, _FILE_MODE
                archive.writestr(member, text, zipfile.ZIP_DEFLATED, COMPRESSION_LEVEL)


@lru_cache(maxsize=256)
def _deflated(text: bytes) -> tuple[int, bytes]:
    return zlib.crc32(text), zlib.compress(text, COMPRESSION_LEVEL, wbits=-zlib.MAX_WBITS)
