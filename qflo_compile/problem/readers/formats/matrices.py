"""Matrices, as arrays or in NumPy's ``.npy`` and ``.npz`` files, expanded in Pauli strings."""

from __future__ import annotations

import io
import math
import tokenize
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.limits import check_size
from qflo_compile.problem.pauli_sum import Origin, PauliSum
from qflo_compile.problem.readers.archives import zip_members
from qflo_compile.problem.readers.formats.integral_arrays import holds_integrals
from qflo_compile.problem.readers.formats.keys import refuse_key
from qflo_compile.problem.readers.formats.structures import read_structure
from qflo_compile.problem.readers.options import CIRQ_ORDER, QISKIT_ORDER, Options
from qflo_compile.problem.readers.sums.hermitian import hermitian_sum
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.cutoff import cut_off

NPY_SIGNATURE = b"\x93NUMPY"
MAX_MATRIX_QUBITS = 12

# Coefficients below this share of the largest entry are what rounding leaves of a zero.
_ROUNDING = 1e-14
MATRIX_ORDER = {
    CIRQ_ORDER: NoteKind(
        "matrix-order",
        "info",
        "the matrix was read in Cirq's order, with qubit 0 as the leftmost factor; "
        "one from Qiskit or Qulacs needs --label-order qiskit",
    ),
    QISKIT_ORDER: NoteKind(
        "matrix-order", "info", "the matrix was read in Qiskit's order, with qubit 0 as the rightmost factor"
    ),
}


def read_npy(data: bytes, name: str, options: Options) -> PauliSum:
    """Read the content of a ``.npy`` file."""
    return read_array(_load_npy(data, name), name, options)


def read_npz(data: bytes, name: str, options: Options) -> PauliSum:
    """Read the content of a ``.npz`` file of several arrays: a molecule's integrals, or labels and coefficients."""
    arrays = {key.removesuffix(".npy"): _load_npy(content, name) for key, content in zip_members(data, name)}
    value = arrays if holds_integrals(arrays) else {key: array.tolist() for key, array in arrays.items()}
    return read_structure(value, name, options, format="NumPy arrays of terms")


def _load_npy(data: bytes, name: str) -> NDArray[Any]:
    """Load an array. Nothing is unpickled, or allocated for a size that is only declared."""
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
        if dtype.hasobject:
            raise InputError(
                f"{name}: this array holds pickled objects, which are unsafe to load; save numbers or text"
            )
        if len(data) - stream.tell() != math.prod(shape) * dtype.itemsize:
            raise InputError(f"{name}: the .npy file is cut short, or holds several arrays; save one")
        return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape, order="F" if fortran_order else "C")
    except InputError:
        raise
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise InputError(f"{name}: the .npy file is damaged or cut short; save it again") from error


def read_array(array: Any, name: str, options: Options) -> PauliSum:
    """Read a dense or sparse matrix, or an array of labels and coefficients.

    >>> read_array(np.diag([1, 1, -1, -1]), "the matrix", Options()).pairs()
    [('ZI', 1.0)]
    """
    if array.dtype.kind not in "biufc":
        value = {key: array[key].tolist() for key in array.dtype.names} if array.dtype.names else array.tolist()
        return read_structure(value, name, options, format="NumPy array of terms")
    refuse_key(options.key, name)
    size = array.shape[0] if array.ndim else 0
    qubits = size.bit_length() - 1
    if array.shape != (size, size) or qubits < 1 or size != 2**qubits:
        raise InputError(f"{name}: a matrix must be 2ⁿ by 2ⁿ for n qubits, but this array's shape is {array.shape}")
    if qubits > MAX_MATRIX_QUBITS:
        raise InputError(
            f"{name}: a matrix of {qubits} qubits is above the limit of {MAX_MATRIX_QUBITS}; give its terms"
        )
    matrix = array.toarray() if hasattr(array, "toarray") else np.asarray(array)
    if not np.isfinite(matrix).all():
        raise InputError(f"{name}: an entry of the matrix is NaN or infinite")
    flips, signs, coefficients = _expansion(matrix)
    check_size(name, terms=len(coefficients), qubits=qubits)
    order = options.label_order or CIRQ_ORDER
    masks = np.arange(size, dtype=np.uint64)
    if order == CIRQ_ORDER:
        masks = masks.reshape([2] * qubits).T.ravel()
    strings = PauliStrings(qubits, masks[flips, None], masks[signs, None])
    origin = Origin("matrix", (MATRIX_ORDER[order](),), label_order=order)
    operator = hermitian_sum(strings, coefficients, origin, lambda _: name)
    return operator if options.cutoff is not None else cut_off(operator, _ROUNDING * float(np.abs(matrix).max()))


def _expansion(matrix: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.complex128]]:
    """Return the X bits, Z bits and coefficients: for each x, a Walsh-Hadamard transform of the entries (k, k ⊕ x)."""
    states = np.arange(len(matrix))
    found = [(states[:1], states[:1], np.zeros(1, np.complex128))]
    for flips in range(len(matrix)):
        if not (values := matrix[states, states ^ flips].astype(np.complex128)).any():
            continue
        for bit in range(len(matrix).bit_length() - 1):
            low, high = values.reshape(-1, 2, 2**bit).swapaxes(0, 1) / 2
            values = np.stack([low + high, low - high], axis=1).ravel()
        signs = np.flatnonzero(values)
        phases = np.array([1, 1j, -1, -1j])[np.bitwise_count(signs & flips) % 4]
        found.append((np.full(len(signs), flips), signs, values[signs] * phases))
    all_flips, all_signs, coefficients = map(np.concatenate, zip(*found, strict=True))
    return all_flips, all_signs, coefficients
