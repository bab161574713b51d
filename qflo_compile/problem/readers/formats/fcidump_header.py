"""The Fortran namelist that opens an FCIDUMP."""

from __future__ import annotations

import re
from dataclasses import dataclass

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.sums.integrals import MAX_ORBITALS
from qflo_compile.problem.readers.text import quoted

_MAX_LENGTH = 2**16
_END = re.compile(r"[&$]END\b|[/$&]", re.IGNORECASE)
_COMMENT_OR_TEXT = re.compile(r"""[!#][^\n]*+|'[^'\n]*+'|"[^"\n]*+\"""")
_REMARK = re.compile(r"(?![-+0-9.,;()eEdD \t]*+(?:[!#\n]|\Z))[^\n]*+")
_READ = "NORB NELEC MS2 ORBSYM OCC CLOSED UHF IUHF COMPLEX ICMPLX IGENERAL ITGENERAL SYMLZ NPROP KSYM TREL"
# Labels of orbitals and states, and settings of solvers. None of them is part of the operator.
_LABELS = "ISYM SYML PAIR PNTGRP PROPBITLEN KMOD KISYM NROOT MEMORY MAXIT THR THRRES"
# Flags that may be present if they are off.
_UNSUPPORTED = {
    "PHYSICIST": "integrals in physicists' order",
    "ST": "similarity-transformed integrals, which are not Hermitian",
    "UEG": "an electron gas, whose integrals are not all listed",
    "III": "three-electron integrals",
}


@dataclass(frozen=True)
class Header:
    """Each key's values in capitals, and ``where`` the header is, for messages."""

    values: dict[str, list[str]]
    where: str

    @property
    def unknown_keys(self) -> list[str]:
        return [key for key in self.values if key not in (*_READ.split(), *_LABELS.split(), *_UNSUPPORTED)]

    def is_set(self, *keys: str) -> bool:
        """Tell whether any of some flags is on."""
        written = {key: ",".join(self.values[key]) for key in keys if key in self.values}
        for key, flag in written.items():
            if not re.fullmatch(r"\.?[TF][A-Z]*+\.?|[01]", flag):
                raise InputError(f"{self.where}: {key} must be .TRUE., .FALSE., 1 or 0, got {quoted(flag)}")
        return any(flag.lstrip(".")[0] in "T1" for flag in written.values())

    def integer(self, key: str) -> int | None:
        if key not in self.values:
            return None
        if not re.fullmatch(r"[-+]?[0-9]{1,18}", written := ",".join(self.values[key])):
            raise InputError(f"{self.where}: {key} must be one whole number, got {quoted(written)}")
        return int(written)

    def words(self, key: str) -> list[str]:
        """Return a list, in which Fortran writes three equal values as ``3*1``."""
        words: list[str] = []
        for word in self.values.get(key, ()):
            repeated = re.fullmatch(r"([0-9]{1,6})\*(.+)", word)
            words += [repeated[2]] * int(repeated[1]) if repeated else [word]
            if len(words) > 2 * MAX_ORBITALS:
                break
        return words

    def integers(self, key: str) -> list[int]:
        if wrong := [word for word in self.words(key) if not re.fullmatch(r"[-+]?[0-9]{1,9}", word)]:
            raise InputError(f"{self.where}: {key} must list whole numbers, got {quoted(wrong[0])}")
        return list(map(int, self.words(key)))


def read_header(text: str, start: int, where: str) -> tuple[Header, int]:
    """Return the header that begins at ``text[start]``, and the offset at which the integrals begin."""
    opening = start + len("&FCI")
    head = _COMMENT_OR_TEXT.sub(lambda skipped: " " * len(skipped[0]), text[opening : opening + _MAX_LENGTH])
    if not (closing := _END.search(head)):
        raise InputError(f"{where}: the header never ends; close it with &END or /")
    header = Header({}, where)
    values: list[str] = []
    for word, equals in re.findall(r"([^\s,;=]++)\s*+(=?)", head[: closing.start()].upper()):
        if not equals:
            values.append(word)
        elif word in header.values or (values and not header.values):
            raise InputError(f"{where}: the header must be KEY=value pairs, each key once; check {quoted(word)}")
        else:
            header.values[word] = values = []
    for key in header.values:
        if key in _UNSUPPORTED and header.is_set(key):
            raise InputError(f"{where}: {key} marks {_UNSUPPORTED[key]}; map the operator to qubits first")
    # Fortran skips the rest of the line that closes a namelist, but an integral there is not to be lost.
    end = opening + closing.end()
    remark = _REMARK.match(text, end)
    return header, remark.end() if remark else end
