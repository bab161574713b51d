"""Errors that name their cause and the way out."""

import importlib
from types import ModuleType

from estimators.errors import InputError

__all__ = ["InputError", "import_extra"]


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"{purpose} needs {module}; run: pip install 'qflo-compile[{extra}]'") from error
