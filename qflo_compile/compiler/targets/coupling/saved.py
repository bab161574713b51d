"""IBM's saved devices, by name, from the fake backends that ``qiskit-ibm-runtime`` ships."""

from __future__ import annotations

import re
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from qflo_compile.base.errors import InputError

_NAME = re.compile(r"fake[_-]?[a-z0-9_]{1,40}", re.IGNORECASE)


def is_fake_backend(coupling: str) -> bool:
    """Return whether a coupling is a name such as ``fake_fez`` or ``FakeFez``. A file of that name comes first."""
    return bool(_NAME.fullmatch(coupling)) and not Path(coupling).exists()


@cache
def fake_backend(name: str) -> Any:
    """Return the fake backend with this name. It is read from the installed package, with no account or network."""
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError as error:
        raise InputError(
            f"the coupling {name} needs IBM's saved devices; run: pip install qiskit-ibm-runtime"
        ) from error
    kinds: list[Any] = [kind for kind in vars(fake_provider).values() if isinstance(kind, type)]
    known = {kind.backend_name: kind for kind in kinds if isinstance(getattr(kind, "backend_name", None), str)}
    for each, kind in known.items():
        if _spelling(name) in (_spelling(each), _spelling(kind.__name__)):
            return kind()
    similar = get_close_matches(name.lower(), known, n=3, cutoff=0.7) or ["fake_fez"]
    raise InputError(
        f"the coupling {name} is neither a file nor one of IBM's saved devices; try {' or '.join(similar)}"
    )


def _spelling(name: str) -> str:
    return re.sub("[_-]", "", name).lower()
