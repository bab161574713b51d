"""Reads a file as clean text, whatever its compression, encoding and line ends."""

from __future__ import annotations

import codecs
import difflib
import itertools
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.archives import MAX_BYTES as MAX_BYTES
from qflo_compile.problem.readers.archives import check_length, read_stream, unpacked

MAX_NESTING = 64
STANDARD_INPUT = "-"
SHORTENED = (
    "the print was shortened with '...', so it is incomplete; "
    "print it in full (numpy.set_printoptions(threshold=sys.maxsize)) or save it as JSON"
)

_CHUNK = 2**20
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PLAIN_SPELLINGS = (
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
    | dict.fromkeys("\u0085\u2028\u2029", "\n")
    | {"\u2026": "..."}
)
FENCE = re.compile(r"^[ \t]*+(?:`{3,}+|~{3,}+)[\w +.#{}-]{0,30}+$", re.MULTILINE)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: str | os.PathLike[str]) -> str:
    """Read a file, or standard input for ``-``, as text with Unix line ends and plain minus signs and spaces.

    The file may be compressed or archived, and in UTF-8, UTF-16, UTF-32 or a one-byte code page.
    """
    return normalise(decode(read_bytes(path), name=source_name(path)))


def source_name(path: str | os.PathLike[str]) -> str:
    """Return the name by which messages call a source."""
    return "standard input" if os.fspath(path) == STANDARD_INPUT else os.fspath(path)


def is_file(argument: str) -> bool:
    """Tell whether a string names something that exists, or standard input. Any string may be asked about."""
    return argument == STANDARD_INPUT or os.path.exists(argument)  # noqa: PTH110 (Path.exists raises for long names.)


def no_such_file(name: str) -> str:
    """Return the message for a missing file, with any similar name in its folder."""
    try:
        neighbours = [entry.name for entry in itertools.islice(Path(name).parent.iterdir(), 1000)]
    except (OSError, ValueError):
        neighbours = []
    close = difflib.get_close_matches(Path(name).name, neighbours, 1, 0.8)
    return f"{name}: no such file" + "".join(f" (did you mean {Path(name).parent / match}?)" for match in close)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Read and decompress a file, or standard input for ``-``, within the size limit."""
    name = source_name(path)
    try:
        if os.fspath(path) == STANDARD_INPUT:
            data = read_stream(sys.stdin.buffer, name)
        else:
            with Path(path).open("rb") as file:
                check_length(os.fstat(file.fileno()).st_size, name)
                data = read_stream(file, name)
    except FileNotFoundError:
        raise InputError(no_such_file(name)) from None
    except (OSError, UnicodeError) as error:
        raise InputError(f"{name}: cannot be read: {getattr(error, 'strerror', None) or error}") from error
    return unpacked(data, name)


def decode(data: bytes, *, name: str) -> str:
    """Decode bytes, or raise an error that names the kind of binary file.

    >>> normalise(decode("\\u22120.5 X0\\r\\n".encode("utf-16"), name="h.txt"))
    '-0.5 X0\\n'
    """
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked_encoding(data)
    if encoding == "utf-8":
        _refuse_binary(data, name)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{name}: byte {error.start} is not valid {encoding}; save the file as UTF-8") from error
        # Numbers and labels are ASCII in every code page, so a wrong guess can garble only titles and comments.
        text = data.decode("cp1252", "replace")
    if _CONTROL_CHARACTER.search(text, 0, _CHUNK):
        raise InputError(f"{name}: this is a binary file in no format that can be read; save it as text")
    return text


def normalise(text: str) -> str:
    """Replace other systems' line ends and typographic characters by their plain spellings, and drop a code fence."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        for typographic, plain in _PLAIN_SPELLINGS.items():
            text = text.replace(typographic, plain)
    if ("```" in text or "~~~" in text) and len(FENCE.findall(text)) == 2:
        text = FENCE.sub("", text)
    elif text.startswith("`") and (span := re.fullmatch(r"(`++)([^`\n]++)\1\s*+", text)):
        text = span[2]
    return text.removesuffix("\x1a")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Return each line and its number, without holding a second copy of the text."""
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start + _CHUNK)
        end = len(text) if end < 0 else end
        lines = text[start:end].split("\n")
        yield from enumerate(lines, number)
        start, number = end + 1, number + len(lines)


def line_at(name: str, text: str, offset: int) -> str:
    """Name the line that holds a character, as the start of a message."""
    number = text.count("\n", 0, offset) + 1
    return f"{name}, line {number}"


def quoted(value: object) -> str:
    """Show a user's value in a message, on one line and cut to a readable length."""
    text = value if isinstance(value, str) else str(value)
    return repr(text) if len(text) <= 60 else f"{text[:50]!r} (and {len(text) - 50:,} more characters)"


def _unmarked_encoding(data: bytes) -> str:
    """Recognise UTF-16 with no byte-order mark by the zero half of each ASCII character."""
    even, odd = data[0:200:2], data[1:200:2]
    for zeros, characters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in characters:
            return encoding
    return "utf-8"


def _refuse_binary(data: bytes, name: str) -> None:
    if re.match(rb"\x80[\x02-\x05]|\([ld]p0\n|ccopy_reg\n", data):
        raise InputError(f"{name}: this is a Python pickle, which is unsafe to load; save its content as text or JSON")
    if re.match(rb"(?s)[\xa9)]\x02.{2,16}Operator", data):
        raise InputError(
            f"{name}: this is OpenFermion's binary .data format, which is unsafe to load; "
            "save it again with save_operator(..., plain_text=True)"
        )
    if data.startswith(b"\x28\xb5\x2f\xfd"):
        raise InputError(
            f"{name}: of compressed files only gzip, bzip2, xz and zip are read; decompress this one first"
        )
