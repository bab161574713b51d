"""Reads an operator from wherever it comes: a file, standard input, a model's name, text or an object."""

from __future__ import annotations

import os
import re
from pathlib import Path

from qflo_compile.errors import InputError
from qflo_compile.problem.fermions import JORDAN_WIGNER
from qflo_compile.problem.models import MODEL_EXAMPLES, MODELS, build_model
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.readers.hermitian import cut_off
from qflo_compile.readers.options import Options
from qflo_compile.readers.pauli_text import read_pauli_text
from qflo_compile.readers.text import STANDARD_INPUT, normalise, quoted, read_text, source_name


def read_hamiltonian(source, *, label_order=None, key=None, mapping=JORDAN_WIGNER, cutoff=None) -> PauliSum:
    return read_operator(source, Options(label_order, key, mapping, cutoff))


def read_operator(source: object, options: Options) -> PauliSum:
    if isinstance(source, PauliSum):
        operator = source
    elif isinstance(source, os.PathLike) or source == STANDARD_INPUT or os.path.exists(source):
        operator = read_pauli_text(read_text(source), source_name(source), options)
    elif re.match(r"[A-Za-z]+:", source):
        operator = build_model(source, mapping=options.mapping)
    else:
        operator = read_pauli_text(normalise(source), f"the {options.role} {quoted(source)}", options, inline=True)
    return cut_off(operator, options.cutoff or 0)
