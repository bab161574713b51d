"""Raises an error when another module named ``estimators`` hides ours, which stands beside this package."""

import importlib.util
import sys
from pathlib import Path


def refuse_other_estimators() -> None:
    """Raise ``ImportError`` if ``import estimators`` would not give qflo's package. The other module is not run."""
    ours = Path(__file__).parents[2] / "estimators" / "__init__.py"
    if "estimators" in sys.modules:
        found = getattr(sys.modules["estimators"], "__file__", None)
    else:
        found = getattr(importlib.util.find_spec("estimators"), "origin", None)
    if found and ours.is_file() and (other := Path(found)).resolve() != ours.resolve():
        raise ImportError(
            f"{other.parent if other.stem == '__init__' else other} hides qflo's own package of the same name, "
            f"estimators ({ours.parent}). Python can import only one of them: rename yours, say to my_estimators"
        )
