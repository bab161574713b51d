"""Errors that name their cause and the way out."""

import importlib
from types import ModuleType

from estimators.errors import InputError

__all__ = ["InputError", "expect", "import_extra"]

_MAKERS = {
    "Bundle": "open_bundle or write_bundle",
    "Compiler": "make_compiler",
    "Job": "make_job",
    "Plan": "make_plan",
    "Problem": "read_problem",
}


def expect(value: object, kind: type) -> None:
    """Refuse an argument of the wrong kind, naming the function that makes the right one."""
    if not isinstance(value, kind):
        name = kind.__name__
        raise InputError(f"{name.lower()} must be a {name}, from {_MAKERS[name]}, got a {type(value).__name__}")


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"{purpose} needs {module}; run: pip install 'qflo-compile[{extra}]'") from error
