"""What reading results needs to know of a bundle's programs: looked up when first needed, and kept in small arrays."""

from __future__ import annotations

import hashlib
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.bundle.index import SHORT_HASH
from qflo_compile.jobs.slots import Slot


class Catalogue:
    """Each program's hash and measured qubits. The index and each block of programs are read once at most."""

    def __init__(self, bundle: Bundle) -> None:
        self._bundle = bundle
        self._measured: dict[int, NDArray[np.int32]] = {}
        self._numbers_of_tasks: dict[str, int] = {}
        self._claimed: dict[int, int] = {}

    def sha256(self, slot: Slot) -> str:
        """Return the start of a program's hash, from the index."""
        return f"{int(self._hashes[slot.number]):0{SHORT_HASH}x}"

    def measured_qubits(self, slot: Slot, text: str | None) -> list[int]:
        """Return the physical qubit behind each classical bit, from ``text`` or else from the stored program."""
        if text is not None:
            return self._read_measured(text.encode())
        job = self._bundle.job
        block = job.slots.block_of(slot)
        numbers = job.slots.in_block(block)
        if block not in self._measured:
            table = np.zeros((len(numbers), max(len(setting.bits) for setting in job.settings)), np.int32)
            names = [job.slot(number).name for number in numbers]
            for row, number, stored in zip(table, numbers, self._bundle.storage.read(block, names), strict=True):
                self._check_intact(number, stored)
                qubits = self._read_measured(stored)
                row[: len(qubits)] = qubits
            self._measured[block] = table
        return self._measured[block][slot.number - numbers.start, : len(job.settings[slot.setting].bits)].tolist()

    def text(self, slot: Slot) -> bytes:
        """Return a program's stored text."""
        [stored] = self._bundle.storage.read(self._bundle.job.slots.block_of(slot), [slot.name])
        self._check_intact(slot.number, stored)
        return stored

    def slot_with_hash(self, sha256: str, task: str) -> Slot | None:
        """Find the program that a task ran. Programs with the same text are handed out in turn, one to each task."""
        if task not in self._numbers_of_tasks:
            order, hashes = self._sorted_hashes
            key = np.uint64(int(sha256, 16))
            first, last = int(hashes.searchsorted(key, "left")), int(hashes.searchsorted(key, "right"))
            if first == last:
                return None
            self._claimed[first] = self._claimed.get(first, -1) + 1
            self._numbers_of_tasks[task] = int(order[first + self._claimed[first] % (last - first)])
        return self._bundle.job.slot(self._numbers_of_tasks[task])

    def _read_measured(self, text: bytes) -> list[int]:
        compiler = self._bundle.job.compiler
        native = read_program(text, compiler.target, compiler.placement, compiler.format)
        return [compiler.placement.physical[wire] for wire in native.measured]

    def _check_intact(self, number: int, text: bytes) -> None:
        slot = self._bundle.job.slot(number)
        if short_hash(text) != self.sha256(slot):
            raise InputError(
                f"program {slot.name} of {self._bundle.path} was changed, so it cannot say which qubits were measured; "
                "restore it, or compile the same job again"
            )

    @cached_property
    def _hashes(self) -> NDArray[np.uint64]:
        return np.fromiter((int(entry.sha256[:SHORT_HASH], 16) for entry in self._bundle.entries()), np.uint64)

    @cached_property
    def _sorted_hashes(self) -> tuple[NDArray[np.intp], NDArray[np.uint64]]:
        order = np.argsort(self._hashes, kind="stable")
        return order, self._hashes[order]


def short_hash(text: bytes) -> str:
    """Return the start of a text's SHA-256, as results record it."""
    return hashlib.sha256(text).hexdigest()[:SHORT_HASH]
